package diameter_test

import (
	"bufio"
	"bytes"
	"regexp"
	"testing"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// The capture is of an Open5GS core: S6a, Gx and the base protocol.
func TestCapturedMessagesDecodeAndEncodeToTheSameBytes(t *testing.T) {
	capture := Corpus(t, "captures/open5gs-s6a-gx.pcapng")
	dump := Run(t, "", Need(t, "tshark"), "-n", "-r", capture, "-Y", "diameter", "-T", "json", "-x")
	messages := regexp.MustCompile(`"diameter_raw": \[\s*"([0-9a-f]+)"`).FindAllStringSubmatch(dump, -1)
	Equal(t, len(messages), 98)
	b := newBench(t)
	for i, match := range messages {
		m, err := codec.ReadMessage(bufio.NewReader(bytes.NewReader(FromHex(match[1]))))
		Must(t, err)
		Lacks(t, b.dictionary.Format(&m), "Unknown")
		if again := b.wire(b.route.DecodeAVPs(m.AVPs)); !bytes.Equal(again, m.AVPs) {
			t.Errorf("message %d:\n got %x\nwant %x", i+1, again, []byte(m.AVPs))
		}
	}
}
