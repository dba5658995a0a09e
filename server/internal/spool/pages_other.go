//go:build !linux

package spool

import bolt "go.etcd.io/bbolt"

func releasePages(*bolt.DB) {}
