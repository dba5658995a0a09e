package fortran

import (
	"slices"
	"strings"

	"tipsim/server/internal/batch/source"
)

// extensions are the intrinsics that gfortran has and FORTRAN 77 has not, of
// up to six letters. It would call one in place of a program's own, unasked.
//
//nolint:misspell // they are names
var extensions = strings.Fields(`
	ABORT ACCESS ACHAR ACOSD ACOSH ALARM ALGAMA ALL AND ANY ASIND ASINH ATAN2D ATAND ATANH BABS BBCLR BBITS BBSET BBTEST BESJ0 BESJ1
	BESJN BESY0 BESY1 BESYN BGE BGT BIAND BIEOR BIOR BITEST BJTEST BKTEST BLE BLT BMOD BNOT BSHFT BSHFTC BTEST CCOTAN CDABS CDCOS
	CDEXP CDLOG CDSIN CDSQRT CHDIR CHMOD COSD COTAN COTAND COUNT CSHIFT CTIME DACOSD DACOSH DASIND DASINH DATAND DATANH DBESJ0
	DBESJ1 DBESJN DBESY0 DBESY1 DBESYN DCMPLX DCONJG DCOSD DCOTAN DERF DERFC DFLOAT DGAMMA DIGITS DIMAG DLGAMA DREAL DSIND DTAND
	DTIME ERF ERFC ETIME EXIT FDATE FGET FGETC FLOATI FLOATJ FLOATK FLOOR FLUSH FNUM FPUT FPUTC FREE FSEEK FSTAT FTELL GAMMA GERROR
	GETARG GETCWD GETENV GETGID GETLOG GETPID GETUID GMTIME HOSTNM HUGE HYPOT IACHAR IALL IAND IANY IARGC IBCLR IBITS IBSET IDATE
	IEOR IERRNO IIABS IIAND IIBCLR IIBITS IIBSET IIEOR IIOR IISHFT IMAG IMOD INOT INT2 INT8 IOR IRAND ISATTY ISHFT ISHFTC ISNAN
	ITIME JIABS JIAND JIBCLR JIBITS JIBSET JIEOR JIOR JISHFT JMOD JNOT KIABS KIAND KIBCLR KIBITS KIBSET KIEOR KILL KIND KIOR KISHFT
	KMOD KNOT LBOUND LEADZ LGAMMA LINK LNBLNK LOC LONG LSHIFT LSTAT LTIME MALLOC MASKL MASKR MATMUL MAXLOC MAXVAL MCLOCK MERGE
	MINLOC MINVAL MODULO MVBITS NORM2 NOT NULL OR PACK PARITY PERROR POPCNT POPPAR RADIX RAN RAND RANGE RANK RENAME REPEAT RSHIFT
	SCALE SCAN SECNDS SECOND SHAPE SHIFTA SHIFTL SHIFTR SHORT SIGNAL SIND SIZE SIZEOF SLEEP SPREAD SRAND STAT SUM SYMLNK SYSTEM TAND
	TIME TIME8 TINY TRAILZ TRIM TTYNAM UBOUND UMASK UNLINK UNPACK VERIFY XOR ZABS ZCOS ZCOTAN ZEXP ZLOG ZSIN ZSQRT`)

// library is the functions that FORTRAN IV passed to a subprogram by EXTERNAL.
var library = strings.Fields(`SIN DSIN CSIN COS DCOS CCOS TAN DTAN ATAN DATAN ATAN2 DATAN2 SINH DSINH COSH DCOSH TANH DTANH
	EXP DEXP CEXP ALOG DLOG CLOG ALOG10 DLOG10 SQRT DSQRT CSQRT`)

var referencePattern = source.Pattern(`[^A-Z0-9$_](` + name + `)`)

// externals returns a statement for each subprogram of the program's own that
// the unit would not reach otherwise.
func (u *unit) externals(defined []string) (made []*statement) {
	if defined == nil {
		return nil
	}
	for _, s := range u.body {
		for _, own := range s.calls() {
			_, typed := u.lengths[own]
			if slices.Contains(defined, own) && slices.Contains(extensions, own) && !u.taken[own] && (typed || !u.noImplicit) {
				made, u.taken[own] = append(made, s.derive("EXTERNAL "+own)), true
			}
		}
	}
	return made
}

// calls returns the names that a statement calls, if they are not arrays.
func (s *statement) calls() (names []string) {
	if s.isFormat() || strings.HasPrefix(s.code, "DATA") && !s.assigns() {
		return nil
	}
	if called, ok := strings.CutPrefix(s.code[s.action():], "CALL"); ok && !s.assigns() {
		names = append(names, namePattern().FindString(called))
	}
	for _, m := range referencePattern().FindAllStringSubmatchIndex(s.code, -1) {
		if strings.HasPrefix(s.code[m[3]:], "(") {
			names = append(names, s.code[m[2]:m[3]])
		}
	}
	return names
}

// passedFunctions mends EXTERNAL SIN, where SIN is the library's.
func (u *unit) passedFunctions(s *statement, defined []string) []*statement {
	list, ok := strings.CutPrefix(s.code, "EXTERNAL")
	isLibrary := func(name string) bool {
		return slices.Contains(library, name) && !slices.Contains(defined, name) && !slices.Contains(u.arguments, name)
	}
	names := strings.Split(list, ",")
	if !ok || !slices.ContainsFunc(names, isLibrary) {
		return []*statement{s}
	}
	for i, name := range names {
		if names[i] = "EXTERNAL " + name; isLibrary(name) {
			names[i] = "INTRINSIC " + name
		}
	}
	return s.become(names)
}
