package storecopy

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollbridge/tollbridge/internal/store/transfer"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// beating is a space Watch whose one record changes at a time.
type beating struct {
	table[transfer.Record]
	at time.Time
}

func (b beating) Each(_ context.Context, each func([]transfer.Record) error) error {
	return each([]transfer.Record{{Value: fmt.Append(nil, time.Now().After(b.at))}})
}

func TestAServerWithOtherClientsIsWatchedUntilAnIdleGatewayWouldHaveWritten(t *testing.T) {
	const never = time.Hour
	for _, c := range []struct {
		nextBeat, othersLeave time.Duration
		want                  string
	}{
		{34 * time.Second, never, "35s source 1 is in use. Stop all gateways"},
		{never, never, "40s <nil>"},
		{never, 2 * time.Second, "2s <nil>"},
	} {
		synctest.Test(t, func(t *testing.T) {
			start, shown := time.Now(), &Output{}
			s := &source{name: "source 1", watch: beating{at: start.Add(c.nextBeat)}, company: func(context.Context) (transfer.Company, error) {
				if time.Since(start) < c.othersLeave {
					return transfer.Unsure, nil
				}
				return transfer.Alone, nil
			}}
			err := s.awaitRest(t.Context(), &progress{out: shown})
			Contains(t, fmt.Sprint(time.Since(start), " ", err), c.want)
			Equal(t, shown.String(), "waiting up to 40s, to see that no gateway runs on source 1\n")
		})
	}
}
