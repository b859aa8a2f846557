package servers

import (
	"errors"
	"math/rand/v2"
	"net"
	"strconv"
)

const loopback = "127.0.0.1"

// ports hands out TCP ports that stay free while their server is down for a
// restart. They lie below the range that the kernel gives to outgoing
// connections, and a UDP socket of the same number keeps other users of this
// package, in any process, from picking them.
type ports struct {
	claims []net.PacketConn
	err    error // Of any failed take.
}

func (p *ports) take() int {
	for range 1000 {
		port := 20000 + rand.IntN(12000)
		claim, err := net.ListenPacket("udp", address(port))
		if err != nil {
			continue
		}
		probe, err := net.Listen("tcp", address(port))
		if err != nil {
			claim.Close()
			continue
		}
		probe.Close()
		p.claims = append(p.claims, claim)
		return port
	}
	p.err = errors.New("no free port on loopback")
	return 0
}

func (p *ports) release() {
	for _, claim := range p.claims {
		claim.Close()
	}
}

func address(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }
