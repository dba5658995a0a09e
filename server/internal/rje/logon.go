package rje

import (
	"context"
	"errors"
	"time"

	"tipsim/internal/reply"
	"tipsim/server/internal/accounts"
	"tipsim/server/internal/jes"
)

// A logOnStep says what PASS would mean now.
type logOnStep int

const (
	settled          logOnStep = iota
	awaitingPassword           // after 330
	justLoggedOn               // after 230
)

// logOn is the part of a session that knows who is there.
type logOn struct {
	presence      *presence // nil until someone is logged on
	authenticated bool      // by a password
	leaving       bool      // BYE has been said, and input is still being read

	step       logOnStep
	applicant  string
	failures   int
	logOnTimer *time.Timer
}

var (
	loggedOff    = reply.New(reply.LoggedOff, "Log-off completed, goodbye")
	notAccepting = reply.New(reply.NotAccepting, "The operator has stopped new log-ons; try again later, goodbye")
)

func (c *session) user(ctx context.Context, name string) (reply.Reply, error) {
	if _, err := accounts.CanonicalName(name); err != nil {
		return c.refuse(reply.New(reply.UserNotValid, "A user name is up to 32 letters, digits, periods, hyphens and underscores")), nil
	}
	if c.applicant = name; !c.cfg.Accounts.Required() {
		return c.admit(ctx, "")
	}
	c.step = awaitingPassword
	return reply.New(reply.EnterPassword, "Enter password"), nil
}

func (c *session) pass(ctx context.Context, password string) (reply.Reply, error) {
	switch c.step {
	case awaitingPassword:
		c.step = settled
		return c.admit(ctx, password)
	case justLoggedOn:
		if !c.authenticated && len(password) <= maxSetting {
			c.own.password = password // no use here, but another host's FTP server may want it
		}
		return c.welcome(), nil
	}
	return reply.New(reply.Conflict, "PASS comes directly after USER"), nil
}

func (c *session) admit(ctx context.Context, password string) (reply.Reply, error) {
	authenticated := c.cfg.Accounts.Required()
	account, err := c.cfg.Accounts.LogOn(ctx, c.from, c.applicant, password)
	switch {
	case errors.Is(err, accounts.ErrDenied), ctx.Err() != nil:
		c.log.Warn("log-on failed", "from", c.from)
		return c.refuse(reply.New(reply.LogOnFailed, "Log-on unsuccessful, user or password invalid")), nil
	case errors.Is(err, accounts.ErrTooManyFailures):
		return c.last(reply.New(reply.LogOnExceeded, "Log-on tries exceeded: %v, goodbye", err)), nil
	case err != nil:
		return reply.Reply{}, err
	case c.closed.Load() && !account.Operator && c.presence == nil:
		return c.last(notAccepting), nil
	case c.closed.Load() && !account.Operator:
		return reply.New(reply.UserNotValid, "The operator has stopped new log-ons"), nil
	}
	c.forgetUser()
	c.logOnTimer.Stop()
	c.authenticated, c.leaving, c.step, c.failures = authenticated, false, justLoggedOn, 0
	c.own = login{user: c.applicant, password: password}
	c.presence = &presence{
		Requester: jes.Requester{User: account.Name, Operator: account.Operator},
		from:      c.from, since: time.Now(), out: c.replies, logOff: c.end,
	}
	c.audience.join(c.presence)
	c.kept = c.jes.TakeNotices(account.Name)
	for _, notice := range c.kept {
		c.replies.tell(notice)
	}
	return c.welcome(), nil
}

func (c *session) welcome() reply.Reply {
	return reply.New(reply.LoggedOn, "Log-on completed for %s", c.presence.User)
}

// refuse counts a failed try. Whoever was logged on still is.
func (c *session) refuse(r reply.Reply) reply.Reply {
	if c.failures++; c.failures >= c.cfg.LogOnTries {
		return c.last(reply.New(reply.LogOnExceeded, "Log-on tries exceeded, goodbye"))
	}
	return r
}

// last makes r the session's last answer.
func (c *session) last(r reply.Reply) reply.Reply {
	c.end(errLoggedOff)
	return r
}

// forgetUser clears the log-on and all that was set under it.
func (c *session) forgetUser() {
	if c.presence != nil {
		c.audience.part(c.presence)
	}
	c.presence, c.parameters = nil, parameters{}
}

// stillValid logs the user off if their account has gone, or has come to be needed.
func (c *session) stillValid() bool {
	if c.presence == nil {
		return true
	}
	account, ok := c.cfg.Accounts.Lookup(c.presence.User)
	if ok && account.Operator == c.presence.Operator && c.authenticated == c.cfg.Accounts.Required() {
		return true
	}
	c.end(reply.New(reply.ForcedOff, "The operator has changed the accounts; log on again, goodbye"))
	return false
}

func (c *session) reinit(context.Context, string) (reply.Reply, error) {
	c.abortInput()
	if c.presence != nil {
		c.logOnTimer.Reset(c.cfg.LogOnTime)
	}
	c.forgetUser()
	return reply.New(reply.Reinitialized, "Reinitialized; log on with USER"), nil
}

func (c *session) bye(context.Context, string) (reply.Reply, error) {
	if !c.input.inProgress() {
		c.abortInput()
		return c.last(loggedOff), nil
	}
	c.leaving = true
	return reply.New(reply.LogOffNoted, "Log-off noted, will complete when the input ends"), nil
}
