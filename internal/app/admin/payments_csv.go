package admin

import (
	"encoding/csv"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/csvtext"
)

// cutOffLine ends an export that failed, for whoever keeps the file although the transfer broke.
const cutOffLine = "ERROR: this export is cut off\r\n"

// PaymentColumns is the header of an export. New columns go at the end.
func PaymentColumns() []string {
	return []string{
		"id", "time", "user", "operation", "key", "request_id", "action", "subscriber", "requested", "moved", "currency", "session_id",
		"request_number", "result_code", "state", "reply", "refund_of", "settled_by", "note", "erased_by", "app", "outcome", "peer", "server",
		"ordered_by", "reason", "service", "kept",
	}
}

func paymentCells(cells []string, p *store.Payment, zone *time.Location) []string {
	resultCode := ""
	if p.ResultCode != 0 {
		resultCode = strconv.FormatUint(uint64(p.ResultCode), 10)
	}
	cells = append(cells[:0],
		p.ID, p.Time.In(zone).Format("2006-01-02T15:04:05.000Z07:00"), p.User, p.Operation, p.Key, p.RequestID, p.Action, p.Subscriber, p.Requested, p.Moved,
		p.Currency, p.SessionID, strconv.FormatUint(uint64(p.RequestNumber), 10), resultCode, string(p.State), p.Reply, p.RefundOf, p.SettledBy,
		p.Note, p.ErasedBy, p.App, p.Outcome, p.Peer, p.Server, p.OrderedBy, p.Reason, p.Service, p.Kept)
	for i, cell := range cells {
		cells[i] = csvtext.Defuse(cell)
	}
	return cells
}

func (s *Server) exportPayments(w http.ResponseWriter, r *http.Request) {
	asked, err := s.paymentQuery(r, "before", "format")
	if err != nil {
		writeAPIError(w, err)
		return
	}
	// The answer starts with the first page, so that a store that is away still gets a status of its own.
	var out *csv.Writer
	var cells []string
	err = s.eachPaymentPage(w, r, asked.filter, func(page []store.Payment) error {
		if out == nil {
			out = startExport(w)
		}
		for i := range page {
			cells = paymentCells(cells, &page[i], asked.zone)
			_ = out.Write(cells) // Error reports it
		}
		out.Flush()
		return out.Error()
	})
	switch {
	case err == nil:
	case out == nil:
		writeAPIError(w, err)
	default:
		_, _ = io.WriteString(w, cutOffLine)
		_ = http.NewResponseController(w).Flush()
		// The status has gone out. Only a connection that breaks tells every client that the body is not whole.
		panic(http.ErrAbortHandler)
	}
}

func offerCSV(w http.ResponseWriter, name string) {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`.csv"`)
}

func startExport(w http.ResponseWriter) *csv.Writer {
	offerCSV(w, "payments")
	out := csv.NewWriter(w)
	out.UseCRLF = true
	_ = out.Write(PaymentColumns()) // Error reports it
	return out
}
