// Command far relays TCP connections and delays each direction, as the network between two zones does.
package main

import (
	"flag"
	"log"
	"net"
	"slices"
	"syscall"
	"time"
)

// piece is what one read gave.
type piece struct {
	bytes []byte
	due   time.Time
}

func main() {
	listen := flag.String("listen", "127.0.0.1:15433", "address to listen on")
	target := flag.String("to", "127.0.0.1:15432", "address of the server")
	roundTrip := flag.Duration("round-trip", 2*time.Millisecond, "delay of both directions together")
	flag.Parse()
	listener, err := net.Listen("tcp", *listen)
	if err != nil {
		log.Fatal(err)
	}
	for {
		client, err := listener.Accept()
		if err != nil {
			log.Fatal(err)
		}
		server, err := net.Dial("tcp", *target)
		if err != nil {
			_ = client.Close()
			continue
		}
		go relay(client, server, *roundTrip/2)
		go relay(server, client, *roundTrip/2)
	}
}

func relay(from, to net.Conn, delay time.Duration) {
	pieces := make(chan piece, 256)
	defer close(pieces)
	go deliver(pieces, to)
	buffer := make([]byte, 64<<10)
	for {
		count, err := from.Read(buffer)
		if err != nil {
			return
		}
		pieces <- piece{slices.Clone(buffer[:count]), time.Now().Add(delay)}
	}
}

func deliver(pieces <-chan piece, to net.Conn) {
	defer to.Close()
	for p := range pieces {
		// Go's own timers round up to a millisecond, which would double the delay.
		for time.Now().Before(p.due) {
			rest := syscall.NsecToTimespec(time.Until(p.due).Nanoseconds())
			_ = syscall.Nanosleep(&rest, nil) // a signal only ends it early
		}
		_, _ = to.Write(p.bytes) // the other direction's read sees a closed connection
	}
}
