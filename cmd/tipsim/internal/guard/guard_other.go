//go:build !unix

package guard

func closeOnExec(int) {}
