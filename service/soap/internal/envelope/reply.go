package envelope

// Reply is what goes into the response's Body: XML, or else a fault. It suits either SOAP version.
type Reply struct {
	Body  []byte
	Fault *Fault
	// Headers are the script's own blocks.
	Headers string
}

// Append writes a whole envelope.
func Append(out []byte, v *Version, headers string, answer Reply) []byte {
	out = append(out, `<?xml version="1.0" encoding="utf-8"?>`+"\n"+`<soap:Envelope xmlns:soap="`...)
	out = append(append(out, v.Namespace...), `">`...)
	headers += answer.Headers
	if headers != "" {
		out = append(out, "<soap:Header>"+headers+"</soap:Header>"...)
	}
	out = append(out, "<soap:Body>"...)
	if answer.Fault != nil {
		out = answer.Fault.appendTo(out, v)
	}
	return append(append(out, answer.Body...), "</soap:Body></soap:Envelope>\n"...)
}
