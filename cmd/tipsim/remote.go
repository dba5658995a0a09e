package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/user"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"tipsim/internal/hosts"
	"tipsim/internal/reply"
	"tipsim/internal/rjeuser"
	"tipsim/server"
)

// A remote is a server and who to be on it.
type remote struct {
	server, user string
	password     string // once it is known
	trace        bool
}

func (r *remote) addFlags(flags *pflag.FlagSet, defaultServer string) {
	r.addServerFlags(flags, defaultServer)
	flags.BoolVar(&r.trace, "trace", false, "show the dialogue on standard error, passwords hidden")
}

func (r *remote) addServerFlags(flags *pflag.FlagSet, defaultServer string) {
	flags.StringVar(&r.server, "server", "", "the RJE server's `HOST:PORT` (default "+defaultServer+")")
	flags.StringVar(&r.user, "user", "", "log on as `NAME` (default your login name); the password comes from TIPSIM_PASSWORD or a prompt")
}

// loginName is the user's name on this machine, if a site would take it.
func loginName() string {
	if me, err := user.Current(); err == nil {
		if name, err := server.UserName(me.Username[strings.LastIndexByte(me.Username, '\\')+1:]); err == nil {
			return name
		}
	}
	return "user"
}

// complete fills in what the flags left out: the configured site, and the login name.
func (r *remote) complete(s *settings) {
	if r.server == "" || strings.EqualFold(r.server, hosts.Local) {
		host, port, _ := net.SplitHostPort(s.Server.RJE)
		if ip := net.ParseIP(host); host == "" || ip.IsUnspecified() {
			host = "127.0.0.1"
		}
		r.server = net.JoinHostPort(host, port)
	} else if host, ok := s.Hosts.Find(r.server); ok {
		r.server = host.RJEAddress()
	}
	r.user = cmp.Or(r.user, loginName())
}

// tracer returns what shows the dialogue, or nil.
func (r *remote) tracer(cmd *cobra.Command, prefix string) func(sent bool, line string) {
	if !r.trace {
		return nil
	}
	return func(sent bool, line string) { traceLine(cmd.ErrOrStderr(), prefix, sent, line) }
}

func traceLine(w io.Writer, prefix string, sent bool, line string) {
	arrow := "<"
	if sent {
		arrow = ">"
	}
	fmt.Fprintf(w, "%s%s %s\n", prefix, arrow, line)
}

// logOn opens a control connection.
func (r *remote) logOn(cmd *cobra.Command, unprompted func(reply.Reply)) (*rjeuser.Conn, error) {
	conn, err := rjeuser.Dial(cmd.Context(), r.server, rjeuser.Options{Unprompted: unprompted, Trace: r.tracer(cmd, "")})
	if errors.Is(err, syscall.ECONNREFUSED) {
		err = fmt.Errorf("%w; is 'tipsim serve' running there?", err)
	}
	if err != nil {
		return nil, withStatus(statusUnreachable, err)
	}
	err = conn.LogOn(cmd.Context(), r.user, func() (_ string, err error) {
		if r.password == "" {
			r.password, err = askPassword(cmd.Context(), fmt.Sprintf("Password for %s at %s: ", r.user, r.server))
		}
		return r.password, withStatus(statusBadInput, err)
	})
	if err != nil {
		conn.Close()
		return nil, withStatus(statusUnreachable, fmt.Errorf("cannot log on to %s as %s: %w", r.server, r.user, err))
	}
	return conn, nil
}

var errNoTerminal = errors.New("a password is needed, and there is no terminal to ask at: set TIPSIM_PASSWORD")

// askPassword takes a password from TIPSIM_PASSWORD, or else from the terminal,
// which is still there when standard input is a deck.
func askPassword(ctx context.Context, prompt string) (string, error) {
	if password := os.Getenv("TIPSIM_PASSWORD"); password != "" {
		return password, nil
	}
	tty := os.Stdin
	if !term.IsTerminal(int(tty.Fd())) {
		var err error
		if tty, err = os.Open("/dev/tty"); err != nil {
			return "", errNoTerminal
		}
		defer tty.Close()
	}
	fd := int(tty.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", errNoTerminal
	}
	fmt.Fprint(os.Stderr, prompt)
	defer fmt.Fprintln(os.Stderr)
	var password []byte
	typed := make(chan error, 1)
	go func() { // nothing wakes a read of the terminal, so it may be left to end with the program
		var err error
		password, err = term.ReadPassword(fd)
		typed <- err
	}()
	select {
	case err := <-typed:
		return string(password), err
	case <-ctx.Done():
		return "", errors.Join(ctx.Err(), term.Restore(fd, state))
	}
}

// newPassword takes a password that is being set. Typed, it is asked for twice.
func newPassword(cmd *cobra.Command, name string) (string, error) {
	if os.Getenv("TIPSIM_PASSWORD") == "" && !term.IsTerminal(int(os.Stdin.Fd())) {
		in, release := interruptible(cmd.Context(), os.Stdin)
		defer release()
		line, err := bufio.NewReader(io.LimitReader(in, 1024)).ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return "", err
		}
		// Windows puts a byte-order mark before what it saves or pipes.
		if line = strings.TrimRight(strings.TrimPrefix(line, "\uFEFF"), "\r\n"); line == "" {
			return "", errors.New("give the password in TIPSIM_PASSWORD, on standard input, or at a terminal")
		}
		return line, nil
	}
	first, err := askPassword(cmd.Context(), fmt.Sprintf("New password for %s: ", name))
	if err != nil {
		return "", err
	}
	second, err := askPassword(cmd.Context(), "Again: ")
	if err == nil && first != second {
		err = errors.New("the passwords differ")
	}
	return first, err
}

// asServerError gives the failure of a command its exit status: a refusal is
// the user's to mend, and anything else is the server's or the network's.
func asServerError(err error) error {
	if _, refused := errors.AsType[reply.Reply](err); refused && !errors.Is(err, rjeuser.ErrClosed) {
		return withStatus(statusBadInput, err)
	}
	return withStatus(statusUnreachable, err)
}
