package calllog

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"
)

// fill gives every stored field a value, or with gaps only some, so that a field which the writer forgets is noticed.
func fill(v reflect.Value, random *rand.Rand, gaps bool) {
	if gaps && random.IntN(4) == 0 {
		return
	}
	texts := []string{"plain", `<a b="c">&\`, "línea\n\x00", "\xff"}
	switch v.Kind() {
	case reflect.String:
		v.SetString(texts[random.IntN(len(texts))])
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Int:
		v.SetInt(formatVersion)
	case reflect.Uint8, reflect.Uint32:
		v.SetUint(1 + random.Uint64N(255))
	case reflect.Float64:
		v.SetFloat(random.Float64() * 1e6)
	case reflect.Map:
		v.Set(reflect.ValueOf(map[string]string{"a": "1", `b"`: texts[1], "ü": ""}))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), random, gaps)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fill(v.Index(0), random, gaps)
		fill(v.Index(1), random, gaps)
	case reflect.Struct:
		if v.Type() == reflect.TypeFor[time.Time]() {
			v.Set(reflect.ValueOf(time.Unix(0, random.Int64())))
			return
		}
		for i := range v.NumField() {
			fill(v.Field(i), random, gaps)
		}
	default:
		panic("cannot fill " + v.Type().String())
	}
}

func TestRecordsAreWrittenAsTheirTagsSay(t *testing.T) {
	same := func(written []byte, value any) {
		t.Helper()
		tagged, _ := json.Marshal(value)
		var got, want any
		if json.Unmarshal(written, &got) != nil || json.Unmarshal(tagged, &want) != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("wrote\n%s\nwhere the tags say\n%s", written, tagged)
		}
	}
	for seed := range uint64(100) {
		r := &Record{}
		fill(reflect.ValueOf(r).Elem(), rand.New(rand.NewPCG(seed, 0)), seed > 0)
		r.Version = formatVersion
		same(r.appendJSON(nil), r)
		for _, s := range r.All() {
			s.Status = []Status{Settled, Answered}[seed%2]
		}
		old := r.toVersion1()
		same(old.appendJSON(nil), old)
	}
}
