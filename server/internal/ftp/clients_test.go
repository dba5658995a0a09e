package ftp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	jlaffaye "github.com/jlaffaye/ftp"

	"tipsim/internal/testenv"
)

// A desk is a folder from which someone else's client is run.
type desk struct {
	t          *testing.T
	dir        string
	host, port string
	deck       string
}

func newDesk(t *testing.T) (*site, desk) {
	t.Parallel()
	s := newSite(t)
	d := desk{t: t, dir: t.TempDir(), deck: strings.Repeat(allBytes(), 1000)}
	d.host, d.port, _ = net.SplitHostPort(s.addr[Dialect959])
	d.write("deck", d.deck)
	d.write("half", d.deck[:1000])
	d.write("text", "ONE\nTWO\n")
	return s, d
}

func (d desk) write(name, text string) {
	check(d.t, os.WriteFile(filepath.Join(d.dir, name), []byte(text), 0o600))
}

func (d desk) read(name string) string {
	text, err := os.ReadFile(filepath.Join(d.dir, name))
	check(d.t, err)
	return string(text)
}

func (d desk) run(input, program string, args ...string) string {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(d.t.Context(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, testenv.Program(d.t, program), args...)
	cmd.Dir, cmd.Stdin, cmd.Env = d.dir, strings.NewReader(input), []string{"HOME=" + d.dir, "LC_ALL=C.UTF-8", "PATH=" + os.Getenv("PATH")}
	out, err := cmd.CombinedOutput()
	if err != nil {
		d.t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
	return string(out)
}

func TestCurl(t *testing.T) {
	s, d := newDesk(t)
	url := "ftp://ann:secret@" + s.addr[Dialect959] + "/"
	curl := func(args ...string) string { return d.run("", "curl", append([]string{"-sS"}, args...)...) }
	curl("-T", "half", "--ftp-create-dirs", url+"my%20labs/deck")
	curl("-T", "deck", "-C", "-", url+"my%20labs/deck")
	for _, way := range [][]string{{}, {"--disable-epsv"}, {"-P", "127.0.0.1"}, {"-P", "127.0.0.1", "--disable-eprt"}} {
		equal(t, curl(append(way, url+"my%20labs/deck")...), d.deck)
	}
	curl("-C", "-", "-o", "half", url+"my%20labs/deck")
	equal(t, d.read("half"), d.deck)
	equal(t, curl("-r", "65-67", url+"my%20labs/deck"), "ABC")
	matches(t, curl("-I", url+"my%20labs/deck"), "(?s)Last-Modified: .*Content-Length: 256000")
	curl("-T", "text", url, "-Q", "-SITE PRINT text")
	equal(t, s.output(), "ann/text\n1ONE\n TWO\n")
	equal(t, strings.ReplaceAll(curl("-B", url+"text")+curl("-l", url), "\r", ""), "ONE\nTWO\nmy labs\ntext\n")
}

func TestLftp(t *testing.T) {
	s, d := newDesk(t)
	check(t, os.MkdirAll(filepath.Join(d.dir, "up", "sub"), 0o700))
	d.write("up/sub/é deck", d.deck)
	script := `set cmd:fail-exit yes; set net:max-retries 1; open -u ann,secret ` + s.addr[Dialect959] + `
		mirror -R --no-perms up labs; mirror --no-perms labs down; put half -o f; put -c deck -o f; pget -n 2 f -o whole
		set ftp:passive-mode no; put -a text; mv text renamed; get -a renamed; rm -r labs; cls -1`
	equal(t, d.run("", "lftp", "--norc", "-c", script), "f\nrenamed\n")
	equal(t, d.read("down/sub/é deck"), d.deck)
	equal(t, d.read("whole"), d.deck)
	equal(t, d.read("renamed"), "ONE\nTWO\n")
}

func TestTnftp(t *testing.T) {
	s, d := newDesk(t)
	out := d.run(`user ann secret
		mkdir labs
		cd labs
		binary
		put deck
		reget deck half
		passive off
		ascii
		put text a.jcl
		append text a.jcl
		mget *.jcl
		site print a.jcl
		dir
		delete deck
		bye
`, "tnftp", "-n", "-i", d.host, d.port)
	matches(t, out, ` 256000 .* deck`)
	equal(t, d.read("half"), d.deck)
	equal(t, d.read("a.jcl"), "ONE\nTWO\nONE\nTWO\n")
	equal(t, s.logOn(Dialect959, "ann").get("NLST labs"), "labs/a.jcl\r\n")
}

func TestFtplib(t *testing.T) {
	_, d := newDesk(t)
	out := d.run(`
import ftplib, sys
f = ftplib.FTP()
f.connect(sys.argv[1], int(sys.argv[2]))
f.login("ann", "secret")
print(f.mkd('a"b'))
f.storlines("STOR text", open("text", "rb"))
f.set_pasv(False)
f.retrlines("RETR text")
f.storbinary("STOR deck", open("deck", "rb"))
got = []
f.retrbinary("RETR deck", got.append, rest=1000)
print(b"".join(got) == open("deck", "rb").read()[1000:], f.size("deck"))
data = f.transfercmd("STOR deck")
data.sendall(b"never mind")
print(f.abort()[:3], f.getresp()[:3])  # ABOR goes as urgent data
data.close()
print([(name, facts["type"], facts.get("size")) for name, facts in f.mlsd(facts=["type", "size"])])
f.quit()
`, "python3", "-", d.host, d.port)
	equal(t, out, `/a"b
ONE
TWO
True 256000
426 226
[('a"b', 'dir', None), ('deck', 'file', '256000'), ('text', 'file', '10')]
`)
}

func TestJlaffaye(t *testing.T) {
	s, d := newDesk(t)
	for _, withoutMLSD := range []bool{false, true} {
		c, err := jlaffaye.Dial(s.addr[Dialect959], jlaffaye.DialWithDisabledMLSD(withoutMLSD), jlaffaye.DialWithTimeout(patience))
		check(t, err)
		check(t, errors.Join(c.Login("ann", "secret"), c.MakeDir("labs"), c.Stor("labs/a deck", strings.NewReader(d.deck[:2000]))))
		check(t, c.StorFrom("labs/a deck", strings.NewReader(d.deck[1000:]), 1000))
		r, err := c.Retr("labs/a deck")
		check(t, err)
		got, err := io.ReadAll(r)
		check(t, errors.Join(err, r.Close()))
		equal(t, string(got), d.deck)
		entries, err := c.List("labs")
		check(t, err)
		equal(t, fmt.Sprint(len(entries), entries[0].Name, entries[0].Size, time.Since(entries[0].Time) < time.Hour), "1a deck256000 true")
		check(t, errors.Join(c.RemoveDirRecur("/labs"), c.Quit()))
	}
}
