package ftp

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"tipsim/internal/record"
	"tipsim/internal/units"
	"tipsim/server/internal/accounts"
)

// Config is the section server.files.
type Config struct {
	Quota        units.Size `yaml:"quota"`
	RecordLength int        `yaml:"record_length"`
	ShortNames   bool       `yaml:"short_names"`
	DemoUsers    bool       `yaml:"demo_users"`
	// ByeKeepsConnection is RFC 418's "hot card reader": only CLSE closes.
	ByeKeepsConnection bool `yaml:"bye_keeps_connection"`

	MaxConnections int           `yaml:"max_connections"`
	MaxPerAddress  int           `yaml:"max_per_address"`
	LogOnTime      time.Duration `yaml:"logon_time"`
	LogOnTries     int           `yaml:"logon_tries"`
	IdleTime       time.Duration `yaml:"idle_time"`
	StallTime      time.Duration `yaml:"stall_time"`

	PassivePorts   string `yaml:"passive_ports"`   // such as "50000-50099"
	PassiveAddress string `yaml:"passive_address"` // what PASV names, behind NAT

	Mail MailConfig `yaml:"mail"`
}

// MailConfig is the section server.files.mail.
type MailConfig struct {
	MaxSize     units.Size        `yaml:"max_size"`
	MailboxSize units.Size        `yaml:"mailbox_size"`
	PerMinute   int               `yaml:"per_minute"` // from one address; 0 turns mail off
	Postmaster  string            `yaml:"postmaster"`
	Idents      map[string]string `yaml:"idents"` // NIC ident to user
}

// DefaultConfig returns the settings of a site that has chosen none.
func DefaultConfig() Config {
	return Config{
		Quota:          2 * units.GiB,
		RecordLength:   1012,
		MaxConnections: 256,
		MaxPerAddress:  128,
		LogOnTime:      time.Minute,
		LogOnTries:     3,
		IdleTime:       15 * time.Minute,
		StallTime:      2 * time.Minute,
		Mail:           MailConfig{MaxSize: 64 * units.KiB, MailboxSize: units.MiB, PerMinute: 10, Postmaster: "operator"},
	}
}

const maxMailSize = 16 * units.MiB // a message is held in memory

// Validate reports every fault, by key.
func (c Config) Validate() error {
	var faults []error
	check := func(ok bool, key, rule string) {
		if !ok {
			faults = append(faults, fmt.Errorf("server.files.%s: %s", key, rule))
		}
	}
	const positive = "must be more than 0"
	check(c.Quota > 0, "quota", positive)
	check(c.RecordLength > 0 && c.RecordLength <= record.MaxLength, "record_length", fmt.Sprint("must be from 1 to ", record.MaxLength))
	check(c.MaxConnections > 0, "max_connections", positive)
	check(c.MaxPerAddress > 0, "max_per_address", positive)
	check(c.LogOnTime > 0, "logon_time", positive)
	check(c.LogOnTries > 0, "logon_tries", positive)
	check(c.IdleTime > 0, "idle_time", positive)
	check(c.StallTime > 0, "stall_time", positive)
	_, _, ok := c.passivePorts()
	check(ok, "passive_ports", "must be a range within 1024-65535, such as 50000-50099")
	addr, _ := netip.ParseAddr(c.PassiveAddress)
	check(c.PassiveAddress == "" || addr.Is4(), "passive_address", "must be an IPv4 address")
	check(c.Mail.MaxSize > 0 && c.Mail.MaxSize <= maxMailSize, "mail.max_size", fmt.Sprint("must be from 1 byte to ", maxMailSize))
	check(c.Mail.MailboxSize >= c.Mail.MaxSize, "mail.mailbox_size", "must be at least mail.max_size")
	check(c.Mail.PerMinute >= 0, "mail.per_minute", "must not be negative")
	_, err := accounts.CanonicalName(c.Mail.Postmaster)
	check(err == nil, "mail.postmaster", "must be a user name")
	for ident, user := range c.Mail.Idents {
		_, err := accounts.CanonicalName(user)
		check(err == nil, "mail.idents."+ident, "must be a user name")
	}
	return errors.Join(faults...)
}

// passivePorts returns 0 and 0 if any port will do.
func (c Config) passivePorts() (first, last int, ok bool) {
	if c.PassivePorts == "" {
		return 0, 0, true
	}
	from, to, _ := strings.Cut(c.PassivePorts, "-")
	first, _ = strconv.Atoi(strings.TrimSpace(from))
	last, _ = strconv.Atoi(strings.TrimSpace(to))
	return first, last, first >= firstUserPort && first <= last && last <= 0xFFFF
}

// QuotaOf returns what catalog.Options wants: the storage that a user's account
// allows, or else the site.
func (c Config) QuotaOf(users Accounts) func(user string) units.Size {
	return func(user string) units.Size {
		if account, ok := users.Lookup(user); ok && account.Limits.Storage > 0 {
			return account.Limits.Storage
		}
		return c.Quota
	}
}
