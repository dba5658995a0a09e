package ftp

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"
	"time"

	"tipsim/internal/reply"
	"tipsim/server/internal/catalog"
)

// A code is the number of a reply in each dialect.
type code struct{ of1972, of959 reply.Code }

var (
	systemStatus = code{100, 211}
	helpText     = code{100, 214}
	fileStatus   = code{150, 213}
	groupStatus  = code{151, 212}

	okay           = code{200, 200}
	actionDone     = code{200, 250}
	pending        = code{200, 350}
	aborted        = code{201, 226}
	nothingToAbort = code{202, 225}
	superfluous    = code{200, 202}
	fileFact       = code{213, 213}
	systemType     = code{0, 215}
	passiveMode    = code{0, 227}
	extendedMode   = code{0, 229}
	loggedOn       = code{230, 230}
	loggedOff      = code{231, 221}
	logOffNoted    = code{232, 0}
	started        = code{250, 150}
	restartMarker  = code{251, 110}
	transferred    = code{252, 226}
	renamed        = code{253, 250}
	deleted        = code{254, 250}
	dataSocket     = code{255, 0}
	mailed         = code{256, 0}
	pathname       = code{0, 257}

	greeting      = code{300, 220}
	enterPassword = code{330, 331}
	enterMail     = code{350, 0}

	notAccepting  = code{401, 421}
	logOnExceeded = code{430, 421}
	logOnFailed   = code{431, 530}
	forcedOff     = code{434, 421}
	shuttingDown  = code{436, 421}
	notFound      = code{450, 550}
	denied        = code{451, 550}
	cutOff        = code{452, 426}
	localError    = code{452, 451}
	noSpace       = code{453, 552}
	badRecord     = code{453, 551} // RFC 418 had no better code either
	cannotConnect = code{454, 425}

	unrecognized   = code{500, 500}
	badSyntax      = code{501, 501}
	badName        = code{501, 553}
	badRestart     = code{501, 554}
	missing        = code{502, 501}
	badCombination = code{503, 504}
	busy           = code{504, 450}
	notLoggedOn    = code{504, 530}
	badSequence    = code{505, 503}
	notImplemented = code{506, 502}
	badParameter   = code{506, 504}
	badProtocol    = code{0, 522}
)

// A refusal is an error that knows its reply.
type refusal struct {
	code
	text string
}

func (r refusal) Error() string { return r.text }

func refuse(c code, format string, args ...any) error {
	return refusal{c, fmt.Sprintf(format, args...)}
}

var catalogCodes = []struct {
	err error
	code
}{
	{catalog.ErrNotFound, notFound},
	{catalog.ErrDenied, denied},
	{catalog.ErrExists, denied},
	{catalog.ErrFolder, denied},
	{catalog.ErrFile, denied},
	{catalog.ErrNotEmpty, denied},
	{catalog.ErrName, badName},
	{catalog.ErrBusy, busy},
	{catalog.ErrQuota, noSpace},
	{catalog.ErrRecord, badRecord},
	{catalog.ErrRestart, badRestart},
}

// fail replies to an error, with the code otherwise if it has none of its own.
func (s *session) fail(err error, otherwise code) {
	if r, ok := errors.AsType[refusal](err); ok {
		s.reply(r.code, "%s", r.text)
		return
	}
	for _, known := range catalogCodes {
		if errors.Is(err, known.err) {
			s.reply(known.code, "%s", err)
			return
		}
	}
	// The site's own paths are for its operator.
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		s.log.Error("ftp: storage failed", "user", s.user, "error", err)
		err, otherwise = fmt.Errorf("the server's storage failed: %w", pathErr.Err), localError
	}
	if errors.Is(err, syscall.ENOSPC) {
		otherwise = code{453, 452}
	}
	s.reply(otherwise, "%s", err)
}

func (s *session) number(c code) reply.Code {
	if s.dialect == Dialect1972 {
		return c.of1972
	}
	return c.of959
}

func (s *session) reply(c code, format string, args ...any) {
	s.send(reply.New(s.number(c), format, args...).Bytes())
}

// report sends a reply of several lines. In 1972 nothing marks the last line of
// one, so a 200 follows, as RFC 414 and 418 propose.
func (s *session) report(c code, title string, lines []string) {
	if s.dialect == Dialect1972 {
		text := reply.Reply{Code: c.of1972, Text: title, More: lines}.Bytes()
		s.send(append(text, reply.New(okay.of1972, "Status complete").Bytes()...))
		return
	}
	text := fmt.Appendf(nil, "%s-%s\r\n", c.of959, reply.Printable(title))
	for _, line := range lines {
		text = fmt.Appendf(text, " %s\r\n", reply.Printable(line))
	}
	s.send(fmt.Appendf(text, "%s End\r\n", c.of959))
}

// send may be called by a transfer too. If it fails it closes the connection,
// which the session then reads as the user's going away.
func (s *session) send(text []byte) {
	limit := s.cfg.StallTime
	if s.ctx.Err() != nil {
		limit = farewellTime
	}
	_ = s.conn.SetWriteDeadline(time.Now().Add(limit))
	if _, err := s.telnet.Write(text); err != nil {
		_ = s.conn.Close()
	}
}
