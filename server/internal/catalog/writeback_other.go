//go:build !linux

package catalog

import "os"

func startWriteback(*os.File, int64, int64) {}
