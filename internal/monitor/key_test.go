package monitor

import (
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
