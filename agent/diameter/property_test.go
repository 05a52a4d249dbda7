package diameter_test

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"github.com/fiorix/go-diameter/v4/diam/dict"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// sample is an AVP with its value as plain text, the form in which all three parties are compared.
type sample struct {
	def     *codec.Definition
	text    string
	members []sample
}

type generator struct {
	*rand.Rand
	defs []*codec.Definition
}

func newGenerator(seed uint64, dictionary *codec.Dictionary, keep func(*codec.Definition) bool) generator {
	defs := slices.SortedFunc(dictionary.Definitions(), func(a, b *codec.Definition) int {
		return cmp.Or(cmp.Compare(a.Vendor, b.Vendor), cmp.Compare(a.Code, b.Code))
	})
	return generator{rand.New(rand.NewPCG(seed, 0)), slices.DeleteFunc(defs, func(d *codec.Definition) bool { return !keep(d) })}
}

func (g generator) sample(def *codec.Definition, depth int) sample {
	s, bits := sample{def: def}, g.Uint64()>>g.IntN(64)
	if g.IntN(2) == 0 {
		bits = ^bits
	}
	switch def.Type {
	case codec.None:
	case codec.Grouped:
		for range g.IntN(max(1, 4-depth)) {
			s.members = append(s.members, g.sample(g.defs[g.IntN(len(g.defs))], depth+1))
		}
	case codec.Integer32, codec.Enumerated:
		s.text = fmt.Sprint(int32(bits))
	case codec.Unsigned32:
		s.text = fmt.Sprint(uint32(bits))
	case codec.Integer64:
		s.text = fmt.Sprint(int64(bits))
	case codec.Unsigned64:
		s.text = fmt.Sprint(bits)
	case codec.Float32, codec.Float64:
		s.text = fmt.Sprint(int16(bits))
	case codec.Time:
		s.text = fmt.Sprint(int64(uint32(bits)) - 61505152)
	case codec.Address:
		ip, _ := netip.AddrFromSlice(slices.Repeat(Uint32(g.Uint32()|1<<31), 1+3*g.IntN(2)))
		s.text = ip.String()
	case codec.OctetString:
		s.text = string(Uint32(g.Uint32())[:g.IntN(5)])
	default:
		s.text = strings.Repeat(string(rune(0x20+g.IntN(0x3000))), g.IntN(7))
	}
	return s
}

func (s sample) String() string {
	return fmt.Sprintf("%d/%d%q%v", s.def.Vendor, s.def.Code, s.text, s.members)
}

func toLua(samples ...sample) *lua.LTable {
	list := luaval.NewTable(0, 0)
	for _, s := range samples {
		var value lua.LValue = lua.LString(s.text)
		if s.def.Type == codec.Grouped {
			value = toLua(s.members...)
		}
		name := s.def.Name
		if s.def.Vendor == codec.Vendor3GPP && s.def.Code == 702 {
			name = "Sh-User-Data" // outside Sh, User-Data is Cx's
		}
		list.Append(stdlib.Library{{Name: "name", Value: lua.LString(name)},
			{Name: "vendor_id", Value: lua.LNumber(s.def.Vendor)}, {Name: "value", Value: value}}.Table())
	}
	return list
}

func fromLua(dictionary *codec.Dictionary, list lua.LValue) (samples []sample) {
	for _, item := range luaval.Pairs(list.(*lua.LTable)) {
		field := item.(*lua.LTable).RawGetString
		s := sample{def: dictionary.ByCode(uint32(field("vendor_id").(lua.LNumber)), uint32(field("code").(lua.LNumber)))}
		if s.def.Type == codec.Grouped {
			s.members = fromLua(dictionary, field("value"))
		} else {
			s.text, _ = luaval.ToString(field("value"))
		}
		samples = append(samples, s)
	}
	return samples
}

func fromGoDiameter(dictionary *codec.Dictionary, avps []*diam.AVP) (samples []sample) {
	for _, a := range avps {
		s := sample{def: dictionary.ByCode(a.VendorID, a.Code)}
		switch data := a.Data.(type) {
		case *diam.GroupedAVP:
			s.members = fromGoDiameter(dictionary, data.AVP)
		case datatype.Integer32, datatype.Integer64, datatype.Unsigned32, datatype.Unsigned64, datatype.Enumerated:
			s.text = fmt.Sprintf("%d", data)
		case datatype.Time:
			s.text = strconv.FormatInt(time.Time(data).Unix(), 10)
		case datatype.Address:
			ip, _ := netip.AddrFromSlice(data)
			s.text = ip.String()
		default:
			s.text = string(data.Serialize())
		}
		samples = append(samples, s)
	}
	return samples
}

func (b *bench) wire(list lua.LValue) []byte {
	b.t.Helper()
	avps, err := diameter.EncodeAVPs(b.dictionary, list)
	Must(b.t, err)
	return serialize(avps)
}

func TestEveryAVPSurvivesARoundTrip(t *testing.T) {
	b := newBench(t)
	g := newGenerator(1, b.dictionary, func(*codec.Definition) bool { return true })
	for range 5 {
		for _, def := range g.defs {
			want := []sample{g.sample(def, 0)}
			wire := b.wire(toLua(want...))
			decoded := b.route.DecodeAVPs(wire)
			Equal(t, fmt.Sprint(fromLua(b.dictionary, decoded)), fmt.Sprint(want))
			Equal(t, string(b.wire(decoded)), string(wire))
		}
	}
}

func TestGoDiameterReadsWhatWeWrite(t *testing.T) {
	b := newBench(t)
	g := newGenerator(2, b.dictionary, func(def *codec.Definition) bool {
		theirs, err := dict.Default.FindAVPByCode(4, def.Code, def.Vendor)
		if err != nil {
			return false
		}
		theirType, _ := codec.ParseType(theirs.Data.TypeName)
		return theirs.VendorID == def.Vendor && theirType == def.Type && def.Type != codec.Float32
	})
	if len(g.defs) < 500 {
		t.Fatalf("only %d AVPs are common to both dictionaries", len(g.defs))
	}
	for _, def := range g.defs {
		want := []sample{g.sample(def, 0), g.sample(def, 0)}
		message, err := diam.ReadMessage(bytes.NewReader(Wire(diam.Header{CommandCode: 272, ApplicationID: 4}, b.wire(toLua(want...)))), dict.Default)
		Must(t, err)
		Equal(t, fmt.Sprint(fromGoDiameter(b.dictionary, message.AVP)), fmt.Sprint(want))
	}
}

// FuzzMessage checks that any bytes frame, decode and print without a panic, and that
// whatever decodes can be sent back and then decodes to the same thing.
func FuzzMessage(f *testing.F) {
	b := newBench(f)
	g := newGenerator(3, b.dictionary, func(*codec.Definition) bool { return true })
	for i := 0; i < len(g.defs); i += 20 {
		f.Add(Wire(diam.Header{CommandCode: 272}, Result(2001), b.wire(toLua(g.sample(g.defs[i], 0)))))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		reader := bufio.NewReader(bytes.NewReader(stream))
		for m, err := codec.ReadMessage(reader); err == nil; m, err = codec.ReadMessage(reader) {
			m.ResultCode()
			b.dictionary.Format(&m)
			decoded := b.route.DecodeAVPs(m.AVPs)
			avps, err := diameter.EncodeAVPs(b.dictionary, decoded)
			Must(t, err)
			Equal(t, logic.Inspect(b.route.DecodeAVPs(serialize(avps))), logic.Inspect(decoded))
		}
	})
}
