package monitor

import (
	"bytes"
	"strings"
	"testing"
	"unsafe"
)

func TestAKeyFillsWholeCacheLinesWithinItsBudget(t *testing.T) {
	if size, header := unsafe.Sizeof(key{}), unsafe.Offsetof(key{}.learning); size%64 != 0 || size > 832 || header != 64 {
		t.Errorf("a key has %d bytes, of which %d are its header", size, header)
	}
}

func TestNamesOfEveryLengthAreToldApart(t *testing.T) {
	table := newKeyTable()
	for length := range 80 {
		table.add([]byte(strings.Repeat("k", length)))
	}
	for k := range table.all() {
		name := []byte(k.name)
		if found, _ := table.find(name); found != k || k.named(append(name, 'k')) || len(name) > 0 && k.named(append(name[1:], 'x')) {
			t.Errorf("the name of %d bytes is mistaken", len(name))
		}
	}
}

func TestTheShortCutForNamesReadsEveryByte(t *testing.T) {
	const text = "0123456789abcdefghijklmnopqrstuvwxyzABCD"
	for size := 1; size <= len(text); size++ {
		var k key
		own := []byte(text[:size])
		k.setName(own)
		if k.namedInTwoWords(own) != (size >= 8 && size <= 16) {
			t.Errorf("the short cut is taken or left wrongly for %q", own)
		}
		others := [][]byte{own[:size-1], append(bytes.Clone(own), 0)}
		for i := range own {
			other := bytes.Clone(own)
			other[i] = '!'
			others = append(others, other)
		}
		for _, other := range others {
			if k.namedInTwoWords(other) {
				t.Errorf("%q is taken for %q", other, own)
			}
		}
	}
}
