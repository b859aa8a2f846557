package score

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestDecodeScore(t *testing.T) {
	deep := func(n int) string {
		return `{"score":1,"a":` + strings.Repeat("[", n-1) + strings.Repeat("]", n-1) + "}"
	}
	padded := func(size int) string { return `{"score":1,"a":"` + strings.Repeat("x", size-18) + `"}` }
	for _, c := range []struct {
		field, value string
		want         float64
		reason       Reason
	}{
		{"score", `0.25`, 0.25, OK},
		{"score", " -1.5e3\r\n", -1500, OK},
		{"score", `+.5`, 0.5, OK},
		{"score", `"0.25"`, 0.25, OK},
		{"score", `True`, 1, OK},
		{"score", `{"ts":1790000000000,"score":0.123456}`, 0.123456, OK},
		{"score", "\ufeff {\n \"score\" : 2 }\n", 2, OK},
		{"score", `{"score":" 1e-3 "}`, 0.001, OK},
		{"score", `{"score":true}`, 1, OK},
		{"score", `{"score":false}`, 0, OK},
		{"score", `{"sc\u006fre":3}`, 3, OK},
		{"score", `{"score":1,"score":2}`, 2, OK},
		{"score", `{"x":{"score":1},"note":"\"score\":2","score":3}`, 3, OK},
		{"a.b", `{"b":1,"a":{"b":2}}`, 2, OK},
		{"a.b", `{"a.b":2,"a":{}}`, 2, OK},
		{"probs.1", `{"probs":[0.9,0.1]}`, 0.1, OK},
		{"score", "\x00\x00\x00\x00\x07" + `{"score":4}`, 4, OK},
		{"score", deep(maxDepth), 1, OK},
		{"score", padded(MaxValueBytes), 1, OK},

		{"score", deep(maxDepth + 1), 0, TooDeep},
		{"score", padded(MaxValueBytes + 1), 0, TooLarge},
		{"score", "\x00\x00\x00\x00\x07\x08acme\x9a\x99\x99\x99\x99\x99\xb9?", 0, SchemaRegistry},
		{"score", "\x03\x00" + strings.Repeat("u", 16) + "\x08acme", 0, SchemaRegistry},
		{"score", "?\xb9\x99\x99\x99\x99\x99\x9a", 0, BadJSON},
		{"score", `{"score":1`, 0, BadJSON},
		{"score", `{"score":1,}`, 0, BadJSON},
		{"score", `{"score":1}x`, 0, BadJSON},
		{"score", `{"score":1}{"score":2}`, 0, BadJSON},
		{"score", `{"score":1,"a":tru}`, 0, BadJSON},
		{"score", `{"score":1,"a":"\x"}`, 0, BadJSON},
		{"score", `{"score":01}`, 0, BadJSON},
		{"score", `{'score':1}`, 0, BadJSON},
		{"score", `0,5`, 0, BadJSON},
		{"score", `"0.5`, 0, BadJSON},
		{"score", `0x10`, 0, BadJSON},
		{"score", `{"value":1}`, 0, MissingScore},
		{"score", `[1]`, 0, MissingScore},
		{"a.b", `{"a":{"b":1},"a":{}}`, 0, MissingScore},
		{"score", ``, 0, NullScore},
		{"score", `null`, 0, NullScore},
		{"score", `{"score":null}`, 0, NullScore},
		{"score", `{"score":"high"}`, 0, NotNumber},
		{"score", `{"score":"1_000"}`, 0, NotNumber},
		{"score", `{"score":[1]}`, 0, NotNumber},
		{"score", `NaN`, 0, NotFinite},
		{"score", `{"score":"-inf"}`, 0, NotFinite},
		{"score", `{"score":NaN}`, 0, NotFinite},
		{"score", `{"score":-Infinity}`, 0, NotFinite},
		{"score", `{"score":1e999}`, 0, NotFinite},
	} {
		d := NewDecoder(c.field, nil)
		for range 2 { // the second time, with the record's layout learned
			if _, got, reason := d.Decode([]byte("k"), []byte(c.value)); got != c.want || reason != c.reason {
				t.Errorf("%s in %.60q: got %v, %v; want %v, %v", c.field, c.value, got, reason, c.want, c.reason)
			}
		}
	}
	if _, _, reason := NewDecoder("score", nil).Decode([]byte("k"), nil); reason != Tombstone {
		t.Errorf("a nil value gives %v", reason)
	}
	if _, got, _ := NewDecoder("score", nil).Decode([]byte("k"), []byte("-0.0")); math.Signbit(got) {
		t.Error("-0 keeps its sign")
	}
}

func TestDecodeKey(t *testing.T) {
	longest := strings.Repeat("k", MaxKeyBytes)
	for _, c := range []struct {
		fields, recordKey, value, want string
		reason                         Reason
	}{
		{"", "acme/v1 100%", `1`, "acme/v1 100%", OK},
		{"", "münchen", `1`, "münchen", OK},
		{"", longest, `1`, longest, OK},
		{"", longest + "k", `1`, "", KeyTooLong},
		{"", "", `1`, "", NoKey},
		{"", "tenant-00\xff", `1`, "", KeyNotUTF8},
		{"t", "ignored", `{"score":1,"t":"a/b"}`, "a/b", OK},
		{"t", "", `{"score":1,"t":"m\u00fc\ud83d\ude00"}`, "mü😀", OK},
		{"t,m.v", "", `{"m":{"v":17},"score":1,"t":"acme"}`, "acme/17", OK},
		{"t,v", "", `{"score":1,"t":12345678901234567890,"v":true}`, "12345678901234567890/true", OK},
		{"t,v", "", `{"score":1,"t":"a/b","v":"c"}`, "a%2Fb/c", OK},
		{"t,v", "", `{"score":1,"t":"a","v":"b/c"}`, "a/b%2Fc", OK},
		{"t,v", "", `{"score":1,"t":"a%2Fb","v":"c"}`, "a%252Fb/c", OK},
		{"t,v", "k", `{"score":1,"t":"a"}`, "", NoKey},
		{"t,v", "k", `{"score":1,"t":"a","v":null}`, "", NoKey},
		{"t,v", "k", `{"score":1,"t":"a","v":""}`, "", NoKey},
		{"t", "k", `{"score":1,"t":{}}`, "", NoKey},
		{"t", "k", `1`, "", NoKey},
		{"t", "", `{"score":1,"t":"\ud83d"}`, "", KeyNotUTF8},
		{"t,v", "", `{"score":1,"t":"` + longest + `","v":1}`, "", KeyTooLong},
	} {
		d := NewDecoder("score", strings.FieldsFunc(c.fields, func(r rune) bool { return r == ',' }))
		for range 2 {
			if got, _, reason := d.Decode([]byte(c.recordKey), []byte(c.value)); string(got) != c.want || reason != c.reason {
				t.Errorf("%q of %.60q: got %.60q, %v; want %.60q, %v", c.fields, c.value, got, reason, c.want, c.reason)
			}
		}
	}
}

func TestKeysStayValidUntilReset(t *testing.T) {
	d := NewDecoder("score", []string{"t", "v"})
	var keys [][]byte
	for i := range 2000 {
		key, _, _ := d.Decode(nil, fmt.Appendf(nil, `{"t":"\u0061","v":%d,"score":1}`, i))
		keys = append(keys, key)
	}
	for i, key := range keys {
		if want := fmt.Sprintf("a/%d", i); string(key) != want {
			t.Fatalf("key %d became %q", i, key)
		}
	}
}

func TestDecodeDoesNotAllocate(t *testing.T) {
	d := NewDecoder("out.score", []string{"t", "v"})
	values := [][]byte{
		[]byte(`{"t":"a\/b","v":3,"tags":[1,{}],"out":{"score":0.12345678901234567}}`),
		[]byte(`{"t":"a","v":3,"out":{"score":"1e-3"}}`),
		[]byte(`{"t":"a","out":`), []byte(`true`), []byte("nonsense"), nil,
	}
	if n := testing.AllocsPerRun(1000, func() {
		d.Reset()
		for _, value := range values {
			d.Decode(nil, value)
		}
	}); n != 0 {
		t.Errorf("%v allocations for %d records", n, len(values))
	}
}
