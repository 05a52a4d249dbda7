// The other gateways of the comparison. They are kept as short and as fast as they can be.
module github.com/tollbridge/tollbridge/bench

go 1.26.8

require (
	github.com/fiorix/go-diameter/v4 v4.6.0
	github.com/go-chi/chi/v5 v5.5.0
	github.com/yuin/gopher-lua v1.1.2
)

require github.com/ishidawataru/sctp v0.0.0-20251114114122-19ddcbc6aae2 // indirect
