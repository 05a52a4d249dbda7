package replay

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// randomize reaches every field by reflection, so that one which is added to a type but not to its encoding is found.
func randomize(r *rand.Rand, v reflect.Value) {
	switch {
	case r.IntN(4) == 0 && (v.Kind() != reflect.Pointer || v.Type() != reflect.TypeFor[*send]()):
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(r.Int64N(1<<32), r.Int64N(1e9)).UTC()))
	case v.Kind() == reflect.String:
		for range r.IntN(4) {
			v.SetString(v.String() + []string{"a", `"`, `\`, "<b>", "{", "\n", "é", "\xff", "\u2028", "\x7f"}[r.IntN(10)])
		}
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanInt():
		v.SetInt(r.Int64N(9))
	case v.CanUint():
		v.SetUint(r.Uint64N(256))
	case v.CanFloat():
		v.SetFloat(float64(r.IntN(1e9)) / 1000)
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		randomize(r, v.Elem())
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1+r.IntN(2), 2))
		for i := range v.Len() {
			randomize(r, v.Index(i))
		}
	case v.Kind() == reflect.Map:
		v.Set(reflect.ValueOf(map[string]string{`a"`: "1", "b.@c": `\`}))
	default:
		for _, field := range v.Fields() {
			randomize(r, field)
		}
	}
}

func TestHandWrittenEncodingAgreesWithTheTags(t *testing.T) {
	r := rand.New(rand.NewPCG(19, 1))
	for i := range 2000 {
		var made record
		randomize(r, reflect.ValueOf(&made).Elem())
		for _, s := range made.Sends {
			if i%10 != 0 {
				s.Answer, s.Settlement = nil, nil
			}
		}
		var got, want any
		Must(t, json.Unmarshal(made.encode(), &got))
		Must(t, json.Unmarshal(made.encodeByTags(), &want))
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got  %s\nwant %s", made.encode(), made.encodeByTags())
		}
	}
}
