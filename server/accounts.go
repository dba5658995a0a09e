package server

import "tipsim/server/internal/accounts"

// The types of a site's accounts.
type (
	// Accounts is the accounts file. A running site sees each change at once.
	Accounts = accounts.Store
	// An Account is a user, with any limits of their own.
	Account = accounts.Account
	// An Applicant is an account with its password.
	Applicant = accounts.Applicant
)

// OpenAccounts reads the accounts of the site in dir.
func OpenAccounts(dir string) (*Accounts, error) { return accounts.Open(dir) }

// UserName checks a user name and returns it as it is stored.
func UserName(name string) (string, error) { return accounts.CanonicalName(name) }
