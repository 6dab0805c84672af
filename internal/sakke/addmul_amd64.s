//go:build !purego

#include "textflag.h"

// LIMB adds x[i]·DX and the previous product's high half to z[i]. The two
// additions carry through different flags, so neither waits for the other.
#define LIMB(i, previous, high) \
	MULXQ (8*i)(SI), AX, high; \
	ADCXQ previous, AX;        \
	ADOXQ (8*i)(DI), AX;       \
	MOVQ  AX, (8*i)(DI)

#define FOUR_LIMBS(i) \
	LIMB((i+0), BX, CX); \
	LIMB((i+1), CX, BX); \
	LIMB((i+2), BX, CX); \
	LIMB((i+3), CX, BX)

// func addMulADX(z, x *element, y uint64) (carry uint64)
TEXT ·addMulADX(SB), NOSPLIT, $0-32
	MOVQ z+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DX
	XORQ BX, BX
	XORQ R8, R8 // also clears both flags
	FOUR_LIMBS(0)
	FOUR_LIMBS(4)
	FOUR_LIMBS(8)
	FOUR_LIMBS(12)
	ADCXQ R8, BX
	ADOXQ R8, BX
	MOVQ  BX, carry+24(FP)
	RET
