package accounts

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"
	"runtime"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/sync/errgroup"
)

// ErrDenied does not say whether the user or the password was wrong.
var ErrDenied = errors.New("user or password invalid")

// LogOn checks a password. It answers more and more slowly while they keep
// being wrong from one address.
func (s *Store) LogOn(ctx context.Context, from netip.Addr, user, password string) (Account, error) {
	name, err := CanonicalName(user)
	if !s.Required() {
		return Account{Name: name}, err
	}
	entries, err := s.current()
	if err != nil {
		return Account{}, err
	}
	// Guessing at a name waits before the check. Other people behind the same
	// address wait only if they turn out to be wrong too.
	braked := s.brake.suspects(from, name)
	if braked {
		if err := s.brake.wait(ctx, from); err != nil {
			return Account{}, err
		}
	}
	e := entries[name]
	if s.hasher.matches(ctx, e.Hash, password) {
		s.brake.forgive(from, name)
		return e.Account, nil
	}
	s.brake.fail(from, name)
	if !braked {
		if err := s.brake.wait(ctx, from); err != nil {
			return Account{}, err
		}
	}
	return Account{}, ErrDenied
}

const maxPassword = 72 // all that bcrypt reads

func hashPassword(password string) (string, error) {
	switch {
	case password == "" || len(password) > maxPassword:
		return "", fmt.Errorf("a password has from 1 to %d bytes", maxPassword)
	case strings.ContainsFunc(password, func(r rune) bool { return unicode.IsControl(r) || r == ' ' }) || password[0] == '=':
		// RFC 418 drops the blanks from a command, and RFC 407 an opening "=".
		return "", errors.New(`a password has no blanks or control characters, and does not start with "="`)
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	return string(hash), err
}

func hashAll(applicants []Applicant) ([]entry, error) {
	entries := make([]entry, len(applicants))
	var group errgroup.Group
	group.SetLimit(runtime.NumCPU())
	for i, a := range applicants {
		group.Go(func() (err error) {
			if a.Name, err = CanonicalName(a.Name); err != nil {
				return err
			}
			entries[i].Account = a.Account
			if entries[i].Hash, err = hashPassword(a.Password); err != nil {
				return fmt.Errorf("user %s: %w", a.Name, err)
			}
			return nil
		})
	}
	return entries, group.Wait()
}

// A hasher compares passwords with hashes. RJE logs on to FTP again for every
// file, so it remembers, under a key that dies with the process, what matched.
type hasher struct {
	key     []byte
	turns   chan struct{} // leaves a core for users who are logged on
	matched *sync.Map     // hash to the keyed digest of its password
}

func newHasher() hasher {
	return hasher{[]byte(rand.Text()), make(chan struct{}, max(runtime.NumCPU()-1, 1)), new(sync.Map)}
}

// decoy makes an unknown user take as long as a wrong password.
var decoy = sync.OnceValue(func() string {
	hash, _ := hashPassword(rand.Text())
	return hash
})

func (h hasher) digest(password string) [sha256.Size]byte {
	mac := hmac.New(sha256.New, h.key)
	mac.Write([]byte(password))
	return [sha256.Size]byte(mac.Sum(nil))
}

func (h hasher) matches(ctx context.Context, hash, password string) bool {
	digest := h.digest(password)
	if known, _ := h.matched.Load(hash); known == digest {
		return true
	}
	select {
	case h.turns <- struct{}{}:
		defer func() { <-h.turns }()
	case <-ctx.Done():
		return false
	}
	if hash == "" {
		hash = decoy()
	}
	if len(password) > maxPassword || bcrypt.CompareHashAndPassword([]byte(hash), []byte(password)) != nil {
		return false
	}
	h.matched.Store(hash, digest)
	return true
}
