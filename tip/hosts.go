package tip

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"tipsim/internal/hosts"
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

const (
	dialTime   = 10 * time.Second
	lookupTime = 5 * time.Second
	// lookupLife spares the name server a question for every connection.
	lookupLife = 30 * time.Second
)

// hostTable returns LOCAL, and then the configured hosts.
func (c Config) hostTable() hosts.Table {
	local := hostAt(c.Local)
	if addr, err := netip.ParseAddr(local.Address); local.Address == "" || err == nil && addr.IsUnspecified() {
		local.Address = loopback.String()
	}
	local.Name = hosts.Local
	return append(hosts.Table{local}, c.Hosts...)
}

func (c Config) findHost(name string) (hosts.Host, bool) { return c.hostTable().Find(name) }

// hostAt makes up an entry for the RJE server at HOST:PORT.
func hostAt(hostPort string) hosts.Host {
	address, port, _ := net.SplitHostPort(hostPort)
	rje, _ := strconv.Atoi(port)
	return hosts.Host{Name: hostPort, Address: address, RJE: rje}
}

// server returns the host that a network reader is configured to use.
func (c Config) server(r *RJE) hosts.Host {
	if h, ok := c.findHost(r.Server); ok {
		return h
	}
	return hostAt(r.Server)
}

// hostAddress returns the address or DNS name of an entry of Device.From.
func (c Config) hostAddress(name string) (string, bool) {
	if h, ok := c.findHost(name); ok {
		return h.Address, true
	}
	_, err := netip.ParseAddr(name)
	return name, err == nil
}

// knownHosts returns the addresses and DNS names that the TIP trusts.
func (c Config) knownHosts() []string {
	var known []string
	for _, h := range c.hostTable() {
		known = append(known, h.Address)
	}
	for _, d := range c.Devices {
		if d.RJE != nil && d.RJE.Server != "" {
			known = append(known, c.server(d.RJE).Address)
		}
	}
	return known
}

// A directory matches addresses against hosts, which may have DNS names.
type directory struct {
	mu    sync.Mutex
	names map[string]lookup
}

type lookup struct {
	addrs []netip.Addr
	at    time.Time
}

// includes reports whether addr is one of the given addresses and DNS names.
func (d *directory) includes(ctx context.Context, among []string, addr netip.Addr) bool {
	same := func(a netip.Addr) bool { return a.Unmap().WithZone("") == addr.WithZone("") }
	var names []string
	for _, host := range among {
		if a, err := netip.ParseAddr(host); err != nil {
			names = append(names, host)
		} else if same(a) {
			return true
		}
	}
	return slices.ContainsFunc(names, func(name string) bool { return slices.ContainsFunc(d.resolve(ctx, name), same) })
}

func (d *directory) resolve(ctx context.Context, name string) []netip.Addr {
	d.mu.Lock()
	defer d.mu.Unlock()
	l := d.names[name]
	if time.Since(l.at) > lookupLife {
		ctx, cancel := context.WithTimeout(ctx, lookupTime)
		defer cancel()
		// While the name server is down, the last answer stands.
		if addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", name); err == nil {
			l.addrs = addrs
		}
		l.at = time.Now()
		d.names[name] = l
	}
	return l.addrs
}

func isThisMachine(conn net.Conn) bool {
	own, _ := netip.ParseAddrPort(conn.LocalAddr().String())
	return slices.Contains([]netip.Addr{own.Addr().Unmap(), loopback, netip.IPv6Loopback()}, hosts.Peer(conn))
}

// isKnown reports whether conn comes from this machine or a configured host.
func (t *TIP) isKnown(ctx context.Context, conn net.Conn) bool {
	return isThisMachine(conn) || t.directory.includes(ctx, t.known, hosts.Peer(conn))
}

// dial connects from the TIP's own address where it can, because a server sends
// output to the address that its user came from.
func (t *TIP) dial(ctx context.Context, address string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: dialTime}
	to, err := netip.ParseAddrPort(address)
	reachable := err == nil && to.Addr().Is4() == t.address.Is4() && (to.Addr().IsLoopback() || !t.address.IsLoopback())
	if !t.address.IsUnspecified() && (reachable || err != nil && !t.address.IsLoopback()) {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(t.address, 0))
	}
	return dialer.DialContext(ctx, "tcp", address)
}
