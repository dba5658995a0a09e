package console

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"tipsim/internal/reply"
	"tipsim/internal/units"
	"tipsim/tip"
	"tipsim/tip/console/internal/canvas"
	"tipsim/tip/console/internal/room"
)

const (
	messageTime     = 4 * time.Second
	maxMessageLines = 5
	behindNAT       = ". From behind NAT or a firewall, use 'tipsim run DECK --server HOST --via ftp'."
)

// A message lies over the foot of the screen until a key is pressed. Good news
// also goes by itself.
type message struct {
	text   string
	bad    bool
	alarms []string // the parts of text
	until  *time.Timer
}

func (u *ui) setMessage(m message) {
	if u.message.until != nil {
		u.message.until.Stop()
	}
	u.message = m
}

func (u *ui) sayf(format string, args ...any) {
	if u.message.bad {
		return // it has not been seen yet
	}
	var until *time.Timer
	until = time.AfterFunc(messageTime, func() {
		u.post(func() {
			if u.message.until == until {
				u.message = message{}
			}
		})
	})
	u.setMessage(message{text: fmt.Sprintf(format, args...), until: until})
}

// complain shows err, if there is one.
func (u *ui) complain(err error) {
	if err != nil {
		first, size := utf8.DecodeRuneInString(err.Error())
		text := err.Error()
		if word, _, _ := strings.Cut(text, " "); strings.IndexFunc(word, func(r rune) bool { return !unicode.IsLetter(r) }) < 0 {
			text = string(unicode.ToUpper(first)) + text[size:] // it is not a file's name
		}
		u.alarm(text)
	}
}

// alarm shows bad news, ahead of any that has not been seen yet.
func (u *ui) alarm(text string) {
	all := []string{text}
	if u.message.bad {
		all = append(all, slices.DeleteFunc(u.message.alarms, func(old string) bool { return old == text })...)
	}
	all = all[:min(len(all), maxMessageLines)]
	u.setMessage(message{text: strings.Join(all, "; "), bad: true, alarms: all})
}

func (u *ui) report(text string, err error) {
	if u.complain(err); err == nil && text != "" {
		u.sayf("%s", text)
	}
}

func (u *ui) drawMessage(c canvas.Canvas) {
	for _, notice := range u.takeNotices() {
		if strings.Contains(notice, ": "+reply.InputSocket.String()+" ") {
			notice += behindNAT
		}
		u.setMessage(message{text: notice, bad: true})
		if _, isReply := reply.Parse(notice); !isReply {
			u.room.Transcript.Add(room.Aside, notice)
		}
	}
	if u.message.text == "" {
		return
	}
	style, sign := u.theme.news, '»'
	if u.message.bad {
		style, sign = u.theme.alarm, '!'
	}
	lines := canvas.Wrap(u.message.text, c.W-4)
	if len(lines) > maxMessageLines {
		lines = append(lines[:maxMessageLines-1], strings.Join(lines[maxMessageLines-1:], " "))
	}
	_, c = c.CutTop(c.H - len(lines))
	c.Fill(' ', style)
	c.Set(1, 0, sign, style)
	for y, line := range lines {
		c.Text(3, y, style, line)
	}
	c.OnClick(func() {}) // any click dismisses it, and this one does no more
}

// account says what has become of the session's cards, listings and jobs.
func (u *ui) account() (lines []string) {
	for _, m := range u.room.Machines[tip.Punch] {
		if s := m.Panel.Status(); s.Total > 0 && m.Folder != "" {
			lines = append(lines, fmt.Sprintf("%s punched to %s", units.Count(s.Total, "card"), m.Folder))
		}
	}
	for _, m := range u.room.Machines[tip.Printer] {
		if s := m.Panel.Status(); s.Total > 0 && m.Folder != "" {
			lines = append(lines, fmt.Sprintf("%s printed to %s", units.Count(s.Total, "line"), m.Folder))
		}
	}
	if n := u.room.Jobs.Unfinished(); n > 0 {
		lines = append(lines, fmt.Sprintf("%s left unfinished at %s", units.Count(n, "job"), u.config.Site))
	}
	return lines
}

// complaints is a log handler that passes on a TIP's warnings.
type complaints struct {
	notify func(string)
	device string
}

func (complaints) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }

func (h complaints) WithGroup(string) slog.Handler { return h }

func (h complaints) WithAttrs(attrs []slog.Attr) slog.Handler {
	if i := slices.IndexFunc(attrs, func(a slog.Attr) bool { return a.Key == "device" }); i >= 0 {
		h.device = attrs[i].Value.String()
	}
	return h
}

func (h complaints) Handle(_ context.Context, r slog.Record) error {
	text := strings.TrimSpace(h.device + " " + r.Message)
	for a := range r.Attrs {
		if a.Key == "reply" {
			text = a.Value.String()
			break
		}
		text += ": " + a.Value.String()
	}
	if !slices.ContainsFunc(ownDoing, func(words string) bool { return strings.HasSuffix(text, words) }) {
		h.notify(text)
	}
	return nil
}

// ownDoing ends the warnings that follow from holding or restarting a job.
// Whatever else cuts an output off is reported in other words too.
var ownDoing = []string{"the output was cut off", context.Canceled.Error()}
