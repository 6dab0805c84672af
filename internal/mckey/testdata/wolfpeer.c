/* The other end of wolfssl_test.go: SAKKE and ECCSI done by wolfSSL.
 *
 * Arguments and results are hexadecimal, one result a line. Points are
 * uncompressed, with their leading 04.
 *
 *   open   Z ID RSK PAYLOAD    -> SSV
 *   wrap   ID SSV              -> Z RSK PAYLOAD, under a KMS key of its own
 *   verify KPAK ID MESSAGE SIG -> 01 or 00
 *   sign   ID MESSAGE          -> KPAK SSK PVT SIG, under a KMS key of its own
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <wolfssl/options.h>
#include <wolfssl/wolfcrypt/eccsi.h>
#include <wolfssl/wolfcrypt/sakke.h>
#include <wolfssl/wolfcrypt/wc_port.h>

enum { SSV_SIZE = 16, SAKKE_POINT = 257, ROOM = 4096 };

#define HASH WC_HASH_TYPE_SHA256
#define MUST(call) must(call, #call)

typedef struct {
	byte data[ROOM];
	word32 size;
} octets;

static WC_RNG rng;

static void must(int status, const char *what) {
	if (status != 0) {
		fprintf(stderr, "%s: %d\n", what, status);
		exit(1);
	}
}

static octets parse(const char *hex) {
	octets o = {.size = strlen(hex) / 2};
	MUST(o.size > ROOM);
	for (word32 i = 0; i < o.size; i++)
		MUST(sscanf(hex + 2 * i, "%2hhx", &o.data[i]) != 1);
	return o;
}

static void print(const byte *data, word32 size, const char *end) {
	for (word32 i = 0; i < size; i++)
		printf("%02x", data[i]);
	fputs(end, stdout);
}

static void open_payload(octets z, octets id, octets secret, octets payload) {
	SakkeKey key;
	ecc_point *rsk = wc_ecc_new_point();
	int valid = 0;
	MUST(payload.size != SAKKE_POINT + SSV_SIZE);
	MUST(wc_InitSakkeKey_ex(&key, 128, ECC_SAKKE_1, NULL, INVALID_DEVID));
	MUST(wc_ImportSakkePublicKey(&key, z.data, z.size, 0));
	MUST(wc_DecodeSakkeRsk(&key, secret.data, secret.size, rsk));
	MUST(wc_ValidateSakkeRsk(&key, id.data, id.size, rsk, &valid));
	MUST(!valid);
	MUST(wc_SetSakkeRsk(&key, rsk, NULL, 0));
	MUST(wc_SetSakkeIdentity(&key, id.data, id.size));
	MUST(wc_DeriveSakkeSSV(&key, HASH, payload.data + SAKKE_POINT, SSV_SIZE, payload.data, SAKKE_POINT));
	print(payload.data + SAKKE_POINT, SSV_SIZE, "\n");
}

static void wrap(octets id, octets ssv) {
	SakkeKey key;
	ecc_point *rsk = wc_ecc_new_point();
	octets z = {.size = ROOM}, secret = {.size = ROOM};
	byte r[SAKKE_POINT];
	word16 size = sizeof r;
	MUST(wc_InitSakkeKey_ex(&key, 128, ECC_SAKKE_1, NULL, INVALID_DEVID));
	MUST(wc_MakeSakkeKey(&key, &rng));
	MUST(wc_ExportSakkePublicKey(&key, z.data, &z.size, 0));
	MUST(wc_MakeSakkeRsk(&key, id.data, id.size, rsk));
	MUST(wc_EncodeSakkeRsk(&key, rsk, secret.data, &secret.size, 0));
	MUST(wc_SetSakkeIdentity(&key, id.data, id.size));
	MUST(wc_MakeSakkeEncapsulatedSSV(&key, HASH, ssv.data, ssv.size, r, &size));
	print(z.data, z.size, "\n");
	print(secret.data, secret.size, "\n");
	print(r, size, "");
	print(ssv.data, ssv.size, "\n");
}

static void name_signer(EccsiKey *key, const octets *id, ecc_point *pvt) {
	byte hs[WC_MAX_DIGEST_SIZE], size = sizeof hs;
	MUST(wc_HashEccsiId(key, HASH, id->data, id->size, pvt, hs, &size));
	MUST(wc_SetEccsiHash(key, hs, size));
}

static void verify(octets kpak, octets id, octets message, octets sig) {
	EccsiKey key;
	ecc_point *pvt = wc_ecc_new_point();
	int verified = 0;
	MUST(wc_InitEccsiKey(&key, NULL, INVALID_DEVID));
	MUST(wc_ImportEccsiPublicKey(&key, kpak.data, kpak.size, 0));
	MUST(wc_DecodeEccsiPvtFromSig(&key, sig.data, sig.size, pvt));
	name_signer(&key, &id, pvt);
	MUST(wc_VerifyEccsiHash(&key, HASH, message.data, message.size, sig.data, sig.size, &verified));
	printf("%02x\n", verified);
}

static void sign(octets id, octets message) {
	EccsiKey key;
	mp_int ssk;
	ecc_point *pvt = wc_ecc_new_point();
	octets out[4] = {{.size = ROOM}, {.size = ROOM}, {.size = ROOM}, {.size = ROOM}};
	MUST(mp_init(&ssk));
	MUST(wc_InitEccsiKey(&key, NULL, INVALID_DEVID));
	MUST(wc_MakeEccsiKey(&key, &rng));
	MUST(wc_MakeEccsiPair(&key, &rng, HASH, id.data, id.size, &ssk, pvt));
	MUST(wc_ExportEccsiPublicKey(&key, out[0].data, &out[0].size, 0));
	MUST(wc_EncodeEccsiSsk(&key, &ssk, out[1].data, &out[1].size));
	MUST(wc_EncodeEccsiPvt(&key, pvt, out[2].data, &out[2].size, 0));
	MUST(wc_SetEccsiPair(&key, &ssk, pvt));
	name_signer(&key, &id, pvt);
	MUST(wc_SignEccsiHash(&key, &rng, HASH, message.data, message.size, out[3].data, &out[3].size));
	for (int i = 0; i < 4; i++)
		print(out[i].data, out[i].size, "\n");
}

int main(int argc, char **argv) {
	MUST(wolfCrypt_Init());
	MUST(wc_InitRng(&rng));
	if (argc == 6 && strcmp(argv[1], "open") == 0)
		open_payload(parse(argv[2]), parse(argv[3]), parse(argv[4]), parse(argv[5]));
	else if (argc == 4 && strcmp(argv[1], "wrap") == 0)
		wrap(parse(argv[2]), parse(argv[3]));
	else if (argc == 6 && strcmp(argv[1], "verify") == 0)
		verify(parse(argv[2]), parse(argv[3]), parse(argv[4]), parse(argv[5]));
	else if (argc == 4 && strcmp(argv[1], "sign") == 0)
		sign(parse(argv[2]), parse(argv[3]));
	else
		return 2;
	return 0;
}
