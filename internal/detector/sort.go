package detector

import (
	"math"
	"slices"
)

// sortKey is a score as an integer with the same order, and with −0 equal to 0.
type sortKey uint64

func keyOf(x float64) sortKey {
	b := math.Float64bits(x + 0)
	return sortKey(b ^ (uint64(int64(b)>>63) | 1<<63))
}

func (k sortKey) score() float64 {
	return math.Float64frombits(uint64(k) ^ (uint64(int64(^k)>>63) | 1<<63))
}

// sortKeys sorts keys, using spare, of the same length, as scratch. A radix
// sort on the high half leaves little to compare, and is several times faster
// than comparing throughout.
func sortKeys(keys, spare []sortKey) {
	var counts [4][256]uint32
	for _, k := range keys {
		counts[0][byte(k>>32)]++
		counts[1][byte(k>>40)]++
		counts[2][byte(k>>48)]++
		counts[3][byte(k>>56)]++
	}
	for pass := range counts {
		next, total := &counts[pass], uint32(0)
		for digit, count := range next {
			next[digit], total = total, total+count
		}
		shift := (32 + 8*pass) & 63
		for _, k := range keys {
			digit := byte(k >> shift)
			spare[next[digit]] = k
			next[digit]++
		}
		keys, spare = spare, keys // an even number of passes ends in keys
	}
	for start, end := 0, 1; start < len(keys); start, end = end, end+1 {
		for end < len(keys) && keys[end]>>32 == keys[start]>>32 {
			end++
		}
		if end-start > 1 {
			slices.Sort(keys[start:end])
		}
	}
}
