package ftp

import (
	"errors"
	"slices"
	"strings"
	"time"

	"tipsim/server/internal/accounts"
)

// demoUsers are RFC 418's demonstration userids, which have no passwords.
var demoUsers = []string{"arpa", "arpa1", "arpa2"}

// needsNoPassword is never true of a name that has an account.
func (s *Server) needsNoPassword(user string) bool {
	if !s.Accounts.Required() {
		return true
	}
	_, hasAccount := s.Accounts.Lookup(user)
	return !hasAccount && s.cfg.DemoUsers && slices.Contains(demoUsers, user)
}

// findUser returns the canonical name of a user who can log on.
func (s *Server) findUser(name string) (string, bool) {
	user, err := accounts.CanonicalName(name)
	if err != nil {
		return "", false
	}
	_, hasAccount := s.Accounts.Lookup(user)
	return user, hasAccount || s.needsNoPassword(user)
}

// stillAllowed finds out if the account is gone, or if accounts have been made
// since a user logged on without one.
func (s *session) stillAllowed() bool {
	if !s.proven {
		return s.needsNoPassword(s.user)
	}
	_, ok := s.Accounts.Lookup(s.user)
	return ok
}

// checkService keeps a site's printer and jobs from its demonstration users,
// who could be anyone.
func (s *session) checkService(provided bool) error {
	switch {
	case !provided:
		return refuse(notImplemented, "This site does not offer that")
	case !s.proven && s.Accounts.Required():
		return refuse(denied, "Printing and running jobs need an account")
	}
	return nil
}

func (s *session) logOff() {
	s.state, s.user, s.proven = anonymous, "", false
	s.reset()
}

func (s *session) setUser(name string) error {
	s.logOff()
	name = strings.TrimRight(strings.TrimSpace(name), "*") // TSS pads a userid with these
	user, err := accounts.CanonicalName(name)
	switch {
	case !s.Accepting(user):
		s.close(notAccepting, "The operator has stopped log-ons; goodbye")
	case err != nil && !s.Accounts.Required():
		return s.refuseLogOn(err)
	case err == nil && s.needsNoPassword(user):
		s.logOn(user)
	default:
		s.state, s.user = awaitingPassword, name
		s.reply(enterPassword, "Enter password")
	}
	return nil
}

func (s *session) password(password string) error {
	switch {
	case s.state == active && !s.proven:
		s.reply(loggedOn, "No password is needed")
		return nil
	case s.state != awaitingPassword:
		return refuse(badSequence, "USER must come first")
	}
	required := s.Accounts.Required()
	account, err := s.Accounts.LogOn(s.ctx, s.peer, s.user, password)
	if err != nil {
		s.logOff()
		s.log.Warn("ftp: log-on failed", "error", err)
		if !errors.Is(err, accounts.ErrTooManyFailures) {
			err = accounts.ErrDenied
		}
		return s.refuseLogOn(err)
	}
	s.proven = required
	s.logOn(account.Name)
	return nil
}

func (s *session) refuseLogOn(why error) error {
	if s.failures++; s.failures >= s.cfg.LogOnTries {
		s.close(logOnExceeded, "Too many tries to log on; goodbye")
		return nil
	}
	return refuse(logOnFailed, "Log-on unsuccessful: %s", why)
}

func (s *session) logOn(user string) {
	s.state, s.user, s.files, s.deadline = active, user, s.Catalog.User(user), time.Time{}
	s.failures = 0
	s.log.Debug("ftp: logged on", "user", user)
	s.reply(loggedOn, "User %s logged on", user)
}

func (s *session) account(string) error {
	if s.dialect == Dialect1972 {
		return refuse(notImplemented, "ACCT is not supported")
	}
	s.reply(superfluous, "No account is needed")
	return nil
}

func (s *session) bye(string) error { return s.leaveUser(s.cfg.ByeKeepsConnection) }

func (s *session) leaveUser(keepConnection bool) error {
	if !keepConnection {
		return s.quit("")
	}
	s.logOff()
	s.reply(loggedOff, "Logged off; the next user may send USER")
	return nil
}

func (s *session) quit(string) error {
	s.close(loggedOff, "Goodbye")
	return nil
}

func (s *session) reinitialize(string) error {
	s.logOff()
	s.reply(greeting, "Ready for a new user")
	return nil
}
