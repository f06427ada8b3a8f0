/* A PKCS#11 module that wraps SoftHSM2 and adds what a smart card has: a limit of three tries
 * that outlasts the process, and optionally a PIN pad.
 *
 * CARD_LOG     a file that gets one letter for each login: "w" for a wrong PIN, "u" for a good
 *              login of the user, and "c" for a good login for one signature. It gets an "f" if
 *              a process ends the module that its parent has started
 * CARD_FLAGS   the token flags that the card shows: "low", "final", both or neither
 * CARD_PAD     if set, the reader has a PIN pad, and this is what the person types on it
 */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

typedef unsigned long ulong;
typedef struct { char names[96]; ulong flags; } TokenInfo;
typedef struct { unsigned char version[2]; void *functions[68]; } FunctionList;

enum { INITIALIZE = 0, FINALIZE = 1, GET_SLOT_LIST = 4, GET_TOKEN_INFO = 6, LOGIN = 18, CONTEXT_SPECIFIC = 2, TRIES = 3 };
enum { PIN_INCORRECT = 0xA0, PIN_LOCKED = 0xA4 };
enum { HAS_PAD = 0x100, COUNT_LOW = 0x10000, FINAL_TRY = 0x20000, LOCKED = 0x40000 };

static FunctionList ours;
static pid_t started_in;
static ulong (*soft_initialize)(void *);
static ulong (*soft_finalize)(void *);
static ulong (*soft_slot_list)(unsigned char, ulong *, ulong *);
static ulong (*soft_token_info)(ulong, TokenInfo *);
static ulong (*soft_login)(ulong, ulong, const char *, ulong);

/* A card answers one process at a time. SoftHSM does not: it fails to read its token's file while
 * another process rewrites that file for a login. Closing the log ends the turn. */
static FILE *take_turn(void) {
    FILE *log = fopen(getenv("CARD_LOG"), "r");
    flock(fileno(log), LOCK_EX);
    return log;
}

static void note(int letter) {
    FILE *log = fopen(getenv("CARD_LOG"), "a");
    fputc(letter, log);
    fclose(log);
}

static ulong initialize(void *arguments) {
    FILE *turn = take_turn();
    ulong result = soft_initialize(arguments);
    fclose(turn);
    if (result == 0) started_in = getpid();
    return result;
}

static ulong finalize(void *reserved) {
    if (started_in != getpid()) note('f');
    return soft_finalize(reserved);
}

static ulong slot_list(unsigned char present, ulong *slots, ulong *count) {
    FILE *turn = take_turn();
    ulong result = soft_slot_list(present, slots, count);
    fclose(turn);
    return result;
}

static int wrong_in_a_row(void) {
    int count = 0, letter;
    FILE *log = fopen(getenv("CARD_LOG"), "r");
    while ((letter = fgetc(log)) != EOF) count = letter == 'w' ? count + 1 : 0;
    fclose(log);
    return count;
}

static ulong token_info(ulong slot, TokenInfo *info) {
    FILE *turn = take_turn();
    ulong result = soft_token_info(slot, info);
    fclose(turn);
    int wrong = wrong_in_a_row();
    info->flags &= ~(ulong)COUNT_LOW;
    if (wrong && strstr(getenv("CARD_FLAGS"), "low")) info->flags |= COUNT_LOW;
    if (wrong == TRIES - 1 && strstr(getenv("CARD_FLAGS"), "final")) info->flags |= FINAL_TRY;
    if (wrong >= TRIES) info->flags |= LOCKED;
    if (getenv("CARD_PAD")) info->flags |= HAS_PAD;
    return result;
}

static ulong login(ulong session, ulong user, const char *pin, ulong length) {
    if (wrong_in_a_row() >= TRIES) return PIN_LOCKED;
    if (pin == NULL && (pin = getenv("CARD_PAD"))) length = strlen(pin);
    FILE *turn = take_turn();
    ulong result = soft_login(session, user, pin, length);
    fclose(turn);
    if (result == 0 || result == PIN_INCORRECT) note(result ? 'w' : user == CONTEXT_SPECIFIC ? 'c' : 'u');
    return result;
}

ulong C_GetFunctionList(FunctionList **list) {
    ulong (*soft_list)(FunctionList **) = dlsym(dlopen(SOFTHSM, RTLD_NOW), "C_GetFunctionList");
    ulong result = soft_list(list);
    ours = **list;
    soft_initialize = ours.functions[INITIALIZE];
    soft_finalize = ours.functions[FINALIZE];
    soft_slot_list = ours.functions[GET_SLOT_LIST];
    soft_token_info = ours.functions[GET_TOKEN_INFO];
    soft_login = ours.functions[LOGIN];
    ours.functions[INITIALIZE] = initialize;
    ours.functions[FINALIZE] = finalize;
    ours.functions[GET_SLOT_LIST] = slot_list;
    ours.functions[GET_TOKEN_INFO] = token_info;
    ours.functions[LOGIN] = login;
    *list = &ours;
    return result;
}
