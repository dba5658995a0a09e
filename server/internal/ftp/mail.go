package ftp

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"tipsim/internal/record"
	"tipsim/internal/reply"
	"tipsim/internal/telnet"
	"tipsim/server/internal/catalog"
)

const (
	mailboxName   = "MAILBOX"
	maxRecipients = 20
)

// postage limits how much mail each address sends.
type postage struct {
	perMinute int
	mu        sync.Mutex
	senders   map[netip.Addr]*rate.Limiter
}

func (p *postage) allow(from netip.Addr) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.senders, func(_ netip.Addr, l *rate.Limiter) bool { return l.Tokens() >= float64(p.perMinute) })
	if p.senders == nil {
		p.senders = map[netip.Addr]*rate.Limiter{}
	}
	if p.senders[from] == nil {
		p.senders[from] = rate.NewLimiter(rate.Limit(p.perMinute)/60, p.perMinute)
	}
	return p.senders[from].Allow()
}

// A letter is a message as it is taken down.
type letter struct {
	to    []string
	body  []byte
	size  int // as sent
	limit int
}

var errLetterTooLong = errors.New("the message is too long")

// WriteRecord adds a line. It keeps strangers' control characters off the
// reader's terminal, and one message from passing for two.
func (l *letter) WriteRecord(line []byte) error {
	if l.size += len(line) + len("\r\n"); l.size > l.limit {
		return errLetterTooLong
	}
	if bytes.HasPrefix(bytes.TrimLeft(line, ">"), []byte("From ")) {
		l.body = append(l.body, '>')
	}
	parts := strings.Split(string(line), "\t")
	for i := range parts {
		parts[i] = reply.Printable(parts[i])
	}
	l.body = append(l.body, strings.Join(parts, "\t")+"\r\n"...)
	return nil
}

// startLetter checks that mail can go to the users named, before any is sent.
func (s *session) startLetter(argument string) (*letter, error) {
	cfg := s.cfg.Mail
	if cfg.PerMinute == 0 {
		return nil, refuse(notImplemented, "This site takes no mail")
	}
	// Before the look-up, so that names cannot be tried quickly.
	if !s.postage.allow(s.peer) {
		return nil, refuse(denied, "Too much mail from your address; try again in a minute")
	}
	names := strings.Split(strings.Trim(argument, ","), ",")
	if len(names) > maxRecipients {
		return nil, refuse(badSyntax, "Mail goes to at most %d users", maxRecipients)
	}
	l := &letter{limit: int(cfg.MaxSize)}
	for _, name := range names {
		user, ok := s.findUser(cmp.Or(s.userOfIdent(name), name, cfg.Postmaster))
		if !ok && name != "" { // the postmaster's mail is kept until there is such a user
			return nil, refuse(notFound, "There is no user %s here, and mail is not sent on", name)
		}
		if !slices.Contains(l.to, user) {
			l.to = append(l.to, user)
		}
	}
	return l, nil
}

func (s *session) userOfIdent(name string) string {
	for ident, user := range s.cfg.Mail.Idents {
		if strings.EqualFold(ident, name) {
			return user
		}
	}
	return ""
}

func (s *session) mail(argument string) error {
	l, err := s.startLetter(argument)
	if err != nil {
		return err
	}
	s.reply(enterMail, "Enter mail, ending with a line that has only a period")
	for deadline := time.Now().Add(s.cfg.IdleTime); ; {
		switch line, ok := s.next(deadline); {
		case !ok:
			return nil
		case errors.Is(line.err, telnet.ErrBreak):
			s.allowTimeToLogOn()
			s.reply(aborted, "Mail cancelled")
			return nil
		case line.err != nil:
			err = refuse(noSpace, "A line had over %d characters; nothing was mailed", maxLine)
		case line.text == ".":
			if err = s.post(l, err); err == nil {
				s.reply(mailed, "Mail completed")
			}
			return err
		case err == nil: // after a fault, the rest must still not be taken for commands
			err = l.WriteRecord([]byte(line.text))
		}
	}
}

func (s *session) mailFile(argument string) error {
	if s.code == catalog.EBCDIC {
		return refuse(badCombination, "Mail goes in ASCII; send TYPE A first")
	}
	if err := s.checkTransfer(); err != nil {
		return err
	}
	l, err := s.startLetter(argument)
	if err != nil {
		return err
	}
	return s.perform(&transfer{
		verb: "MLFL", name: argument, direction: fromUser,
		move: func(data *dataConn) error {
			// A stranger must not keep the connection by sending slowly.
			defer time.AfterFunc(s.cfg.IdleTime, func() { _ = data.conn.Close() }).Stop()
			var lines record.Reader
			switch blocks := s.blockReader(data); {
			case blocks == nil:
				lines = record.NewLineReader(data, false)
			case s.records:
				lines = blocks
			default:
				lines = record.NewLineReader(&blockData{blocks: blocks}, false)
			}
			_, err := record.Copy(l, lines)
			return err
		},
		settle: func(moved error) (string, error) { return "Mail completed", s.post(l, moved) },
	})
}

// allowTimeToLogOn gives back the time that mail took.
func (s *session) allowTimeToLogOn() {
	if !s.deadline.IsZero() {
		s.deadline = time.Now().Add(s.cfg.LogOnTime)
	}
}

// post delivers a letter, unless taking it down failed.
func (s *session) post(l *letter, failed error) error {
	s.allowTimeToLogOn()
	if errors.Is(failed, errLetterTooLong) || errors.Is(failed, record.ErrTooLong) {
		return refuse(noSpace, "A message has at most %s; nothing was mailed", s.cfg.Mail.MaxSize)
	} else if failed != nil {
		return failed
	}
	sender := "someone"
	if s.state == active {
		sender = s.user
	}
	text := fmt.Appendf(nil, "From %s@%s %s\r\n%s\r\n", sender, s.peer, time.Now().UTC().Format(time.ANSIC), l.body)
	var missed []string
	for _, user := range l.to {
		if err := s.deliver(user, bytes.NewReader(text)); err != nil {
			s.log.Warn("ftp: mail not delivered", "to", user, "error", err)
			missed = append(missed, user)
		}
	}
	if missed != nil {
		return refuse(noSpace, "No room for mail to %s; anyone else has it", strings.Join(missed, ", "))
	}
	return nil
}

func (s *session) deliver(user string, text *bytes.Reader) error {
	w, err := s.Catalog.User(user).Append(s.ctx, mailboxName, catalog.Attributes{Form: catalog.Form{Code: catalog.ASCII}})
	if err != nil {
		return err
	}
	defer w.Discard()
	if w.Size()+text.Size() > int64(s.cfg.Mail.MailboxSize) {
		return errors.New("the mailbox is full")
	}
	if _, err := w.ReadFrom(text); err != nil {
		return err
	}
	return w.Commit()
}
