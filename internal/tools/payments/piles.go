package payments

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	// With 5 million payments, a pile has about 20,000.
	pileCount = 256
	// chunkBytes is how much of a pile stays in memory. All together that is 8 MiB, so a small file needs no disk.
	chunkBytes = 32 << 10
)

// The first byte of a record.
const (
	entryRecord byte = iota
	paymentRecord
)

type chunk struct {
	offset int64
	size   int
}

// piles sorts entries and payments by Session-Id into parts that each fit into memory.
type piles struct {
	open    [pileCount][]byte
	spilled [pileCount][]chunk
	file    *os.File
	size    int64
}

func (p *piles) addEntry(e entry) error {
	return p.add(entryRecord, e.number, e.line, e.session, e.amount, e.action, e.currency, e.result, flag(e.isNegative))
}

func (p *piles) addPayment(m payment) error {
	return p.add(paymentRecord, m.number, m.sent.UnixMilli(), m.session, m.amount, m.action, m.currency,
		m.id, string(m.state), m.outcome, m.requested, m.peer, m.server, flag(m.isSettled), flag(m.neverLeft))
}

// flag is an empty text for false.
func flag(isSet bool) string {
	if isSet {
		return "y"
	}
	return ""
}

// add takes the Session-Id as the first of the texts.
func (p *piles) add(kind byte, number, position int64, texts ...string) error {
	pile := crc32.ChecksumIEEE([]byte(texts[0])) % pileCount
	data := p.open[pile]
	data = append(data, kind)
	data = binary.AppendVarint(data, number)
	data = binary.AppendVarint(data, position)
	for _, text := range texts {
		data = binary.AppendVarint(data, int64(len(text)))
		data = append(data, text...)
	}
	p.open[pile] = data
	if len(data) < chunkBytes {
		return nil
	}
	if err := p.spill(pile); err != nil {
		return fmt.Errorf("cannot write a temporary file; set TMPDIR to a folder with room: %w", err)
	}
	return nil
}

func (p *piles) spill(pile uint32) error {
	if p.file == nil {
		file, err := os.CreateTemp("", "tollbridge-reconcile")
		if err != nil {
			return err
		}
		p.file = file
		_ = os.Remove(file.Name()) // so that it goes even if we are killed; close tries again
	}
	size, err := p.file.Write(p.open[pile])
	p.spilled[pile] = append(p.spilled[pile], chunk{p.size, size})
	p.size += int64(size)
	p.open[pile] = p.open[pile][:0]
	return err
}

func (p *piles) close() {
	if p.file != nil {
		_ = p.file.Close() // nothing in it is needed any more
		_ = os.Remove(p.file.Name())
	}
}

// each visits every session once, in an order that is the same for the same input.
func (p *piles) each(visit func(*session)) error {
	var data []byte
	for pile := range pileCount {
		data = data[:0]
		for _, c := range p.spilled[pile] {
			data = append(data, make([]byte, c.size)...)
			if _, err := p.file.ReadAt(data[len(data)-c.size:], c.offset); err != nil {
				return fmt.Errorf("cannot read the temporary file: %w", err)
			}
		}
		data = append(data, p.open[pile]...)
		for _, s := range sessionsIn(data) {
			visit(s)
		}
	}
	return nil
}

func sessionsIn(data []byte) (all []*session) {
	integer := func() int64 {
		value, size := binary.Varint(data)
		data = data[size:]
		return value
	}
	// Each text is a copy, so that one that is kept does not keep its whole pile.
	text := func() string {
		size := integer()
		value := string(data[:size])
		data = data[size:]
		return value
	}
	byID := map[string]*session{}
	for len(data) > 0 {
		kind := data[0]
		data = data[1:]
		number, position := integer(), integer()
		id := text()
		amount := text()
		action := text()
		currency := text()
		s := byID[id]
		if s == nil {
			s = &session{}
			byID[id] = s
			all = append(all, s)
		}
		if kind == entryRecord {
			s.entries = append(s.entries, entry{
				session: id, amount: amount, action: action, currency: currency, number: number, line: position, result: text(), isNegative: text() != "",
			})
			continue
		}
		s.payments = append(s.payments, payment{
			session: id, amount: amount, action: action, currency: currency, number: number, sent: time.UnixMilli(position).UTC(),
			id: text(), state: store.PaymentState(text()), outcome: text(), requested: text(), peer: text(), server: text(),
			isSettled: text() != "", neverLeft: text() != "",
		})
	}
	return all
}
