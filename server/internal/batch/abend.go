package batch

import (
	"errors"
	"fmt"
)

// The usual condition codes.
const (
	codeWarning = 4
	codeError   = 8
	codeSevere  = 12
	codeFatal   = 16
)

// An abendCode is the system completion code that MVS would have given.
type abendCode string

const (
	abendRead      abendCode = "S001"
	abendRecord    abendCode = "S002"
	abendOpen      abendCode = "S013"
	abendOperation abendCode = "S0C1"
	abendAddress   abendCode = "S0C4"
	abendData      abendCode = "S0C7"
	abendDivide    abendCode = "S0C9"
	abendCancel    abendCode = "S222"
	abendTime      abendCode = "S322"
	abendOutput    abendCode = "S722"
	abendNotFound  abendCode = "S806"
	abendMemory    abendCode = "S80A"
	abendDenied    abendCode = "S913"
	abendSpace     abendCode = "SB37"
)

// An abend is the abnormal end of a step.
type abend struct {
	code   abendCode
	reason string
}

func (a *abend) Error() string { return fmt.Sprintf("abend %s: %s", a.code, a.reason) }

func abendf(code abendCode, format string, args ...any) error {
	return &abend{code, fmt.Sprintf(format, args...)}
}

var (
	errCancelled = abendf(abendCancel, "The job was cancelled.")
	errAddress   = abendf(abendAddress, "The program used an address outside its storage. Look for a subscript out of range, or a wrong argument.")
	errOverdue   = abendf(abendTime, "The job ran past its limit of elapsed time.")
)

// A failure ends a step in an orderly way, with a condition code.
type failure struct {
	code   int
	reason string
}

func (f *failure) Error() string { return f.reason }

func failf(code int, format string, args ...any) error {
	return &failure{code, fmt.Sprintf(format, args...)}
}

func isFailure(err error) bool {
	_, ok := errors.AsType[*failure](err)
	return ok
}
