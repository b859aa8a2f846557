package servers

import (
	"bytes"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Proxy forwards loopback TCP connections over a link that a test can break.
type Proxy struct {
	listener net.Listener
	target   string
	delay    atomic.Int64
	marker   atomic.Pointer[string] // Of the requests to hold.
	holding  atomic.Int64
	silent   atomic.Bool

	mu    sync.Mutex
	cut   bool
	conns map[net.Conn]struct{}
}

// StartProxy listens on a free port and forwards to target.
func StartProxy(target string) (*Proxy, error) {
	listener, err := net.Listen("tcp", address(0))
	if err != nil {
		return nil, err
	}
	p := &Proxy{listener: listener, target: target, conns: map[net.Conn]struct{}{}}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client)
		}
	}()
	return p, nil
}

// Addr returns the address that clients connect to.
func (p *Proxy) Addr() string { return p.listener.Addr().String() }

// Cut closes every connection, and every new one until Heal.
func (p *Proxy) Cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = true
	for conn := range p.conns {
		conn.Close()
	}
}

// Slow delays each request until Heal. Cut loses those that are under way.
func (p *Proxy) Slow(delay time.Duration) { p.delay.Store(int64(delay)) }

// Hold keeps back the requests that contain the marker. Heal delivers them,
// even if their sender has died.
func (p *Proxy) Hold(marker string) { p.marker.Store(&marker) }

// Holding returns how many requests are kept back.
func (p *Proxy) Holding() int { return int(p.holding.Load()) }

// DropReplies lets requests through and loses the replies until Heal, so that
// a client cannot tell whether its request took effect.
func (p *Proxy) DropReplies() { p.silent.Store(true) }

// Heal ends all faults. A connection that has lost a reply stays silent.
func (p *Proxy) Heal() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = false
	p.delay.Store(0)
	p.marker.Store(nil)
	p.silent.Store(false)
}

// Close stops the proxy.
func (p *Proxy) Close() {
	p.listener.Close()
	p.Cut()
	p.marker.Store(nil)
}

func (p *Proxy) serve(client net.Conn) {
	defer client.Close()
	if !p.track(client) {
		return
	}
	defer p.forget(client)
	upstream, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	if !p.track(upstream) {
		upstream.Close()
		return
	}
	defer p.forget(upstream)
	go forward(upstream, client, p.detain)
	broken := false
	forward(client, upstream, func([]byte) bool {
		broken = broken || p.silent.Load()
		return !broken
	})
}

// detain passes a request once Slow and Hold allow it.
func (p *Proxy) detain(request []byte) bool {
	time.Sleep(time.Duration(p.delay.Load()))
	if marker := p.marker.Load(); marker != nil && bytes.Contains(request, []byte(*marker)) {
		p.holding.Add(1)
		defer p.holding.Add(-1)
		for p.marker.Load() != nil {
			time.Sleep(10 * time.Millisecond)
		}
	}
	return true
}

// forward copies the chunks that pass admits, and closes dst at the end.
func forward(dst, src net.Conn, pass func([]byte) bool) {
	defer dst.Close()
	buf := make([]byte, 64<<10)
	for {
		n, err := src.Read(buf)
		if n > 0 && pass(buf[:n]) {
			if _, err := dst.Write(buf[:n]); err != nil {
				return
			}
		}
		if err != nil {
			return
		}
	}
}

func (p *Proxy) track(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.cut {
		p.conns[conn] = struct{}{}
	}
	return !p.cut
}

func (p *Proxy) forget(conn net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.conns, conn)
}
