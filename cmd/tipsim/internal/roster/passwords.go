package roster

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"tipsim/internal/safecsv"
	"tipsim/internal/safefile"
)

// alphabet has no vowels, so it spells no words, and nothing that looks like
// something else on paper.
const alphabet = "bcdfghjkmnpqrstvwxz23456789"

// NewPassword returns a password such as "kx7m-p3vd-w9rt", of about 57 bits.
func NewPassword() string {
	const length, groupSize = 14, 4
	password := make([]byte, 0, length)
	for len(password) < length {
		var b [1]byte
		_, _ = rand.Read(b[:]) // it never fails
		switch i := int(b[0] % 32); {
		case len(password)%(groupSize+1) == groupSize:
			password = append(password, '-')
		case i < len(alphabet):
			password = append(password, alphabet[i])
		}
	}
	return string(password)
}

// A Slip is what one person is handed.
type Slip struct{ User, Password, FullName string }

// WriteSheet writes slips as CSV.
func WriteSheet(w io.Writer, slips []Slip) error {
	rows := [][]string{{"user", "password", "name"}}
	for _, s := range slips {
		rows = append(rows, []string{s.User, s.Password, s.FullName})
	}
	var sheet bytes.Buffer
	if err := safecsv.Write(&sheet, rows); err != nil {
		return err
	}
	text := sheet.String()
	if utf8.RuneCountInString(text) < len(text) {
		text = "\uFEFF" + text // or Excel takes it for Windows-1252
	}
	_, err := io.WriteString(w, text)
	return err
}

// SaveSheet puts slips safely on disk, in a new file that only its owner can read.
func SaveSheet(path string, slips []Slip) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists, and may be the only copy of its passwords; name another file", path)
	}
	if err != nil {
		return err
	}
	if err := errors.Join(WriteSheet(file, slips), file.Sync(), file.Close(), safefile.SyncDir(filepath.Dir(path))); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// SheetName returns a name that is free in the current folder for the sheet of
// a roster: class-passwords.csv, then class-passwords-2.csv, and so on.
func SheetName(roster string) string {
	stem := strings.TrimSuffix(filepath.Base(roster), filepath.Ext(roster))
	stem = strings.TrimLeft(stem+"-passwords", "-")
	for n, name := 2, stem+".csv"; ; n, name = n+1, fmt.Sprintf("%s-%d.csv", stem, n) {
		if _, err := os.Lstat(name); err != nil {
			return name
		}
	}
}
