package server

import "tipsim/server/internal/accounts"

// An Account is a user, with any limits of their own.
type Account = accounts.Account

// An Applicant is an account with its password.
type Applicant = accounts.Applicant

// Accounts is a site's accounts file. A change is made whole or not at all, and
// a running site sees it at once.
type Accounts interface {
	List() ([]Account, error)
	Add(applicants ...Applicant) error
	// Change alters accounts, but for their names.
	Change(change func(*Account), names ...string) error
	SetPassword(name, password string) error
	Remove(names ...string) error
}

// OpenAccounts reads the accounts of the site in dir.
func OpenAccounts(dir string) (Accounts, error) { return accounts.Open(dir) }

// UserName checks a user name and returns it as it is stored.
func UserName(name string) (string, error) { return accounts.CanonicalName(name) }
