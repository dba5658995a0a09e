package hosts

import (
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"

	"tipsim/internal/fileid"
)

func TestResolve(t *testing.T) {
	network := Network{
		Table: Table{
			{Name: "HOSTB", Number: 16, Address: "127.0.0.3", FTP: 2121, TIPBase: 30000},
			{Name: "H10", Address: "127.0.0.4"},
		},
		LocalFTP: netip.MustParseAddrPort("127.0.0.1:4180"),
	}
	const loopback, remote, forbidden = "127.0.0.2", "192.0.2.7", "connects only"
	for _, c := range []struct {
		user, id, want string
		public         bool
	}{
		{loopback, "H50003", "127.0.0.2:24011", false},
		{loopback, "H70002", "127.0.0.2:24014", false},
		{loopback, "9000", "127.0.0.2:9000", false},
		{loopback, "/deck", "127.0.0.1:4180", false},
		{loopback, "[127.0.0.2:2100]/deck", "127.0.0.2:2100", false},
		{loopback, "hostb,H70002", "127.0.0.3:30014", false},
		{loopback, "O20/deck", "127.0.0.3:2121", false},
		{loopback, "H10/deck", "127.0.0.4:21", false}, // a name, before it is the number 16
		{"127.0.0.3", "/deck", "127.0.0.3:2121", true},
		{remote, "/deck", "192.0.2.7:21", true},
		{remote, "LOCAL/deck", "127.0.0.1:4180", true},
		{loopback, "/deck", "127.0.0.1:4180", true},
		{loopback, "9000", forbidden, true},
		{loopback, "127.0.0.9,9000", forbidden, false},
		{remote, "LOCAL,4180", forbidden, true},
		{remote, "[127.0.0.1:25]/x", forbidden, true},
		{remote, "[::ffff:127.0.0.1],9000", forbidden, true},
		{remote, "0.0.0.0,9000", forbidden, true},
		{remote, "localhost,9000", "not in this server's table", true},
		{loopback, "80", "neither a TCP port", false},
		{loopback, "H400002", "neither a TCP port", false},
		{loopback, "H70004", "neither a TCP port", false},
	} {
		id, _ := fileid.Parse(c.id)
		network.Public = c.public
		target, err := network.Resolve(id, netip.MustParseAddr(c.user))
		if target.Address != c.want && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s from %s: got %q, %v; want %q", c.id, c.user, target.Address, err, c.want)
		}
	}
}

func TestDialStaysOnTheTargetsHost(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	if _, err := (Target{host: "127.0.0.2"}).Dial(t.Context(), l.Addr().String()); !errors.Is(err, ErrForbidden) {
		t.Errorf("another host: got %v", err)
	}
	conn, err := Target{host: "127.0.0.1"}.Dial(t.Context(), l.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
}

func TestValidateReportsEveryFault(t *testing.T) {
	err := Table{{Name: "a", Address: "::1"}, {Name: "A", Address: "x:21", FTP: 70000, Records: "lines"}}.Validate()
	for _, key := range []string{"name", "address", "ftp", "records"} {
		if err == nil || !strings.Contains(err.Error(), "hosts[1]."+key) || strings.Contains(err.Error(), "hosts[0]") {
			t.Errorf("%s: got %v", key, err)
		}
	}
}
