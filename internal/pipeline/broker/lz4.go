package broker

import (
	"encoding/binary"
	"errors"

	"github.com/pierrec/lz4/v4"
)

// The LZ4 frame format. Its framing is read here so that blocks are decoded
// straight into the arena; the library's Reader copies each through a buffer
// of up to 4 MiB. Its checksums are skipped: the batch's CRC covers them all.
const (
	lz4Magic = 0x184D2204

	lz4VersionMask     = 0xC0
	lz4Version         = 0x40
	lz4Independent     = 0x20
	lz4BlockChecksum   = 0x10
	lz4ContentSize     = 0x08
	lz4ContentChecksum = 0x04
	lz4Dictionary      = 0x01

	lz4StoredBit = 1 << 31
	lz4Window    = 64 << 10
	lz4MaxBlock  = 4 << 20
)

var errLZ4Frame = errors.New("not a supported frame")

func (a *arena) appendLZ4(src []byte) (err error) {
	for len(src) > 0 && err == nil {
		src, err = a.appendLZ4Frame(src)
	}
	return err
}

func (a *arena) appendLZ4Frame(src []byte) (rest []byte, err error) {
	if len(src) < 7 {
		return nil, errTruncated
	}
	flags, sizeCode := src[4], src[5]>>4&7
	if binary.LittleEndian.Uint32(src) != lz4Magic || flags&(lz4VersionMask|lz4Dictionary) != lz4Version || sizeCode < 4 {
		return nil, errLZ4Frame
	}
	optional := func(flag byte, size int) int {
		if flags&flag != 0 {
			return size
		}
		return 0
	}
	maxBlock := 1 << (8 + 2*sizeCode)
	frameStart := len(a.data)
	at := 7 + optional(lz4ContentSize, 8)
	for {
		if len(src)-at < 4 {
			return nil, errTruncated
		}
		word := binary.LittleEndian.Uint32(src[at:])
		at += 4
		if word == 0 {
			break
		}
		size := int(word &^ lz4StoredBit)
		if size > len(src)-at {
			return nil, errTruncated
		}
		block := src[at : at+size]
		at += size + optional(lz4BlockChecksum, 4)

		switch {
		case word&lz4StoredBit != 0:
			err = a.keep(copy(a.spare(size), block))
		case flags&lz4Independent != 0:
			err = a.appendLZ4Block(block, nil, maxBlock)
		default:
			err = a.appendLZ4Block(block, a.data[max(frameStart, len(a.data)-lz4Window):], maxBlock)
		}
		if err != nil {
			return nil, err
		}
	}
	if at += optional(lz4ContentChecksum, 4); at > len(src) {
		return nil, errTruncated
	}
	return src[at:], nil
}

// appendLZ4Block guesses at the space, because a block does not state its
// decoded size and most are far below the frame's maximum.
func (a *arena) appendLZ4Block(block, history []byte, maxBlock int) error {
	for guess := 4 * len(block); ; {
		dst := a.spare(min(guess, maxBlock))
		n, err := lz4.UncompressBlockWithDict(block, dst, history)
		if err == nil {
			return a.keep(n)
		}
		if len(dst) >= maxBlock {
			return err
		}
		guess = 2 * len(dst)
	}
}
