package broker

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// maxControlResponse bounds every response but a fetch's.
const maxControlResponse = 64 << 20

var (
	formatter      = kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID))
	correlationIDs atomic.Int32
)

// bodyReader consumes exactly the size bytes that follow a response's
// correlation id.
type bodyReader func(r io.Reader, size int) error

// exchange is a request that borrows a pooled connection from Transport and
// does its own reading and writing.
type exchange struct {
	ctx     context.Context
	key     protocol.ApiKey
	id      int32
	request []byte
	read    bodyReader
}

var _ protocol.RawExchanger = (*exchange)(nil)

func newExchange(ctx context.Context, req kmsg.Request, read bodyReader) *exchange {
	id := correlationIDs.Add(1) & (1<<31 - 1)
	request := formatter.AppendRequest(make([]byte, 0, 128), req, id)
	return &exchange{ctx: ctx, key: protocol.ApiKey(req.Key()), id: id, request: request, read: read}
}

func (e *exchange) ApiKey() protocol.ApiKey { return e.key }

func (e *exchange) Required(map[protocol.ApiKey]int16) bool { return true }

// RawExchange runs on the connection's goroutine. Transport closes the
// connection after any error.
func (e *exchange) RawExchange(rw io.ReadWriter) (protocol.Message, error) {
	if err := e.ctx.Err(); err != nil {
		return nil, err
	}
	// Transport would leave a cancelled exchange running until its deadline.
	stop := context.AfterFunc(e.ctx, func() { _ = rw.(io.Closer).Close() })
	err := e.run(rw)
	if !stop() {
		return nil, e.ctx.Err()
	}
	return nil, err
}

func (e *exchange) run(rw io.ReadWriter) error {
	if _, err := rw.Write(e.request); err != nil {
		return err
	}
	var header [8]byte
	if _, err := io.ReadFull(rw, header[:]); err != nil {
		return err
	}
	size, id := int32(binary.BigEndian.Uint32(header[:])), int32(binary.BigEndian.Uint32(header[4:]))
	if size < 4 || id != e.id {
		return fmt.Errorf("the answer to request %d has id %d and size %d", e.id, id, size)
	}
	return e.read(rw, int(size)-4)
}

func decodeInto(resp kmsg.Response) bodyReader {
	return func(r io.Reader, size int) error {
		if size > maxControlResponse {
			return fmt.Errorf("a %s response of %d bytes is past the limit of %d", kmsg.NameForKey(resp.Key()), size, maxControlResponse)
		}
		body := kbin.Reader{Src: make([]byte, size)}
		if _, err := io.ReadFull(r, body.Src); err != nil {
			return err
		}
		if resp.IsFlexible() {
			kmsg.SkipTags(&body)
		}
		return resp.ReadFrom(body.Src)
	}
}
