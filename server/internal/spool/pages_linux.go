package spool

import (
	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

// releasePages lets go of the ledger's mapped pages. They stay in the system's
// cache, but the server no longer grows with every job that it has ever read.
func releasePages(db *bolt.DB) {
	_ = db.View(func(tx *bolt.Tx) error { // a transaction keeps the map where it is
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, db.Info().Data, uintptr(tx.Size()), unix.MADV_DONTNEED) // only a hint
		return nil
	})
}
