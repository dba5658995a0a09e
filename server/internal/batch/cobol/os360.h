/* Included before the C that cobc makes, where libcob differs from OS/360. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <gmp.h>
#define COB_KEYWORD_INLINE __inline
#include <libcob.h>

/* Opening SYSOUT again must not wipe out what has been printed. */
static inline void os360_open(cob_file *f, int mode, int sharing, cob_field *status)
{
	char key[128];

	if (mode == COB_OPEN_OUTPUT && f->assign) {
		snprintf(key, sizeof key, "EXTEND_%.*s", (int) f->assign->size, (char *) f->assign->data);
		if (getenv(key))
			mode = COB_OPEN_EXTEND;
	}
	cob_open(f, mode, sharing, status);
}

/* A card's digits fill a number as they stand: 123 in PIC 99V9 is 12.3. */
static inline void os360_accept(cob_field *f)
{
	static const cob_field_attr text = {COB_TYPE_ALPHANUMERIC};
	char columns[COB_MAX_DIGITS + 2] = "";
	cob_field card = {f->size, (unsigned char *) columns, &text};

	if (COB_FIELD_TYPE(f) != COB_TYPE_NUMERIC_DISPLAY || COB_FIELD_SCALE(f) == 0 || f->size >= sizeof columns) {
		cob_accept(f);
		return;
	}
	cob_accept(&card);
	if (strpbrk(columns, COB_FIELD_SIGN_SEPARATE(f) ? "." : ".+-")) {
		cob_move(&card, f); /* it was written for people to read */
		return;
	}
	for (size_t i = 0; i < f->size; i++)
		f->data[i] = columns[i] == ' ' ? '0' : columns[i];
}

#define cob_open os360_open
#define cob_accept os360_accept
