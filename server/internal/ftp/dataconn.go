package ftp

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"tipsim/internal/fileid"
	"tipsim/internal/hosts"
)

// A direction is also the parity of the user's socket for it.
type direction int

const (
	toUser direction = iota
	fromUser
)

const (
	firstUserPort = 1024
	connectTime   = 30 * time.Second
)

var errOnlyPeer = refuse(badParameter, "Data connections go only to your own address")

// dataPort returns the TCP port on the user's address for a transfer.
func (s *session) dataPort(d direction) int {
	if s.ports[d] != 0 {
		return s.ports[d]
	}
	// A TCP port has no gender, so one that was given alone serves both ways.
	if other := 1 - d; s.ports[other] != 0 && s.sockets[other] <= 0xFFFF {
		return s.ports[other]
	}
	port := int(addrPort(s.conn.RemoteAddr()).Port())
	if s.dialect == Dialect1972 {
		port += 2 + int(d) // Telnet is on U+2, and data on U+4 and U+5
	}
	return port
}

func addrPort(a net.Addr) netip.AddrPort {
	at, _ := netip.ParseAddrPort(a.String())
	return netip.AddrPortFrom(at.Addr().Unmap(), at.Port())
}

func (s *session) setSocket(argument string) error {
	host, number, named := strings.Cut(argument, ",")
	if !named {
		host, number = "", argument
	}
	socket, err := fileid.ParseInteger(number)
	if err != nil {
		return s.usage("SOCK")
	}
	entry, err := s.ownHost(host)
	if err != nil {
		return err
	}
	port, err := hosts.TCPPort(socket, cmp.Or(entry.TIPBase, s.TIPBase))
	if err != nil {
		return refuse(badSyntax, "%s", err)
	}
	if port < firstUserPort {
		return refuse(badParameter, "Data connections go only to ports from %d up", firstUserPort)
	}
	s.sockets[socket%2], s.ports[socket%2] = socket, port
	s.hostOfSOCK = cmp.Or(host, s.hostOfSOCK)
	s.reply(okay, "Socket %d is TCP port %d", socket, port)
	return nil
}

// ownHost returns the host table's entry, if any, for the user's own host. It
// refuses the name of any other.
func (s *session) ownHost(name string) (hosts.Host, error) {
	if name = cmp.Or(name, s.hostOfSOCK); name != "" {
		entry, listed := s.Hosts.Find(name)
		if listed && s.isPeer(entry.Address) {
			return entry, nil
		}
		if addr, _ := netip.ParseAddr(name); listed || addr != s.peer {
			return entry, errOnlyPeer
		}
	}
	for _, entry := range s.Hosts {
		if addr, _ := netip.ParseAddr(entry.Address); addr == s.peer {
			return entry, nil
		}
	}
	return hosts.Host{}, nil
}

func (s *session) isPeer(host string) bool {
	ctx, cancel := context.WithTimeout(s.ctx, connectTime)
	defer cancel()
	addrs, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	return slices.ContainsFunc(addrs, func(a netip.Addr) bool { return a.Unmap() == s.peer })
}

func (s *session) setPort(argument string) error {
	var b [6]byte
	fields := strings.Split(argument, ",")
	if len(fields) != len(b) {
		return s.usage("PORT")
	}
	for i, field := range fields {
		n, err := strconv.ParseUint(strings.TrimSpace(field), 10, 8)
		if err != nil {
			return s.usage("PORT")
		}
		b[i] = byte(n)
	}
	return s.setActive(netip.AddrFrom4([4]byte(b[:4])), int(b[4])<<8|int(b[5]))
}

func (s *session) setExtendedPort(argument string) error {
	argument = strings.TrimSpace(argument)
	fields := strings.Split(argument, argument[:1])
	if len(fields) != 5 {
		return s.usage("EPRT")
	}
	if fields[1] != "1" && fields[1] != "2" {
		return refuse(badProtocol, "Network protocol not supported, use (1,2)")
	}
	addr, addrErr := netip.ParseAddr(fields[2])
	port, err := strconv.ParseUint(fields[3], 10, 16)
	if err != nil || addrErr != nil {
		return s.usage("EPRT")
	}
	return s.setActive(addr, int(port))
}

var errOnlyEPSV = refuse(badSequence, "After EPSV ALL, only EPSV sets up a data connection")

func (s *session) setActive(addr netip.Addr, port int) error {
	switch {
	case s.onlyEPSV:
		return errOnlyEPSV
	case addr.Unmap().WithZone("") != s.peer.WithZone(""):
		return errOnlyPeer
	case port < firstUserPort:
		return refuse(badParameter, "Data connections go only to ports from %d up", firstUserPort)
	}
	s.stopListening()
	s.ports = [2]int{port, port}
	s.reply(okay, "Data goes by port %d", port)
	return nil
}

func (s *session) passive(string) error {
	addr := addrPort(s.conn.LocalAddr()).Addr()
	switch {
	case s.onlyEPSV:
		return errOnlyEPSV
	case !addr.Is4():
		return refuse(cannotConnect, "PASV cannot name an IPv6 address; use EPSV")
	}
	port, err := s.listen()
	if err != nil {
		return err
	}
	host := addr.String()
	if !s.peer.IsLoopback() {
		host = cmp.Or(s.cfg.PassiveAddress, host)
	}
	s.reply(passiveMode, "Entering Passive Mode (%s,%d,%d)", strings.ReplaceAll(host, ".", ","), port>>8, port&0xFF)
	return nil
}

func (s *session) extendedPassive(argument string) error {
	protocol := "2"
	if s.peer.Is4() {
		protocol = "1"
	}
	switch strings.ToUpper(strings.TrimSpace(argument)) {
	case "ALL":
		s.onlyEPSV = true
		s.reply(okay, "Only EPSV from now on")
		return nil
	case "", protocol:
	default:
		return refuse(badProtocol, "Network protocol not supported, use (%s)", protocol)
	}
	port, err := s.listen()
	if err == nil {
		s.reply(extendedMode, "Entering Extended Passive Mode (|||%d|)", port)
	}
	return err
}

// listen opens a port on the address that the user reached.
func (s *session) listen() (port uint16, err error) {
	s.stopListening()
	first, last, _ := s.cfg.passivePorts()
	count := last - first + 1
	for i, start := 0, rand.N(count); i < count; i++ {
		at := netip.AddrPortFrom(addrPort(s.conn.LocalAddr()).Addr(), uint16(first+(start+i)%count))
		if s.listener, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(at)); err == nil {
			return addrPort(s.listener.Addr()).Port(), nil
		}
	}
	return 0, refuse(cannotConnect, "No port is free for a data connection")
}

func (s *session) stopListening() {
	if s.listener != nil {
		_ = s.listener.Close()
		s.listener = nil
	}
}

// connect makes the data connection, to or from the user's address only.
func (s *session) connect(ctx context.Context, d direction) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, min(connectTime, s.cfg.StallTime))
	defer cancel()
	if s.listener == nil {
		from := netip.AddrPortFrom(addrPort(s.conn.LocalAddr()).Addr(), 0)
		dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(from)}
		conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(s.peer.String(), fmt.Sprint(s.dataPort(d))))
		if err != nil {
			return nil, refuse(cannotConnect, "Cannot connect to your data socket: %s", err)
		}
		return conn, nil
	}
	listener := s.listener
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		conn, err := listener.Accept()
		if err != nil {
			return nil, refuse(cannotConnect, "You did not make the data connection")
		}
		if hosts.Peer(conn) == s.peer {
			return conn, nil
		}
		s.log.Warn("ftp: data connection from another address refused", "other", hosts.Peer(conn))
		_ = conn.Close()
	}
}
