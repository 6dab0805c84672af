package content

import "strings"

const (
	canonicalXML = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	// signatureCheck is the element that carries the verdict on a signature.
	signatureCheck = "DigestValue and SignatureValue"
)

var verified = at(signatureCheck, anything("hashes that verify"))

// signature has the rows of an XML signature under the named key.
func signature(canonicalization, reference expectation, keyName string) row {
	return together(
		group("SignedInfo",
			at("CanonicalizationMethod/@Algorithm", canonicalization),
			at("SignatureMethod/@Algorithm", is("http://www.w3.org/2001/04/xmldsig-more#hmac-sha256")),
			group("Reference",
				at("@URI", reference),
				// XML Encryption names SHA-256 the first way, Table 5.5.4.10.9-1 the second.
				at("DigestMethod/@Algorithm", is("http://www.w3.org/2001/04/xmlenc#sha256", "http://www.w3.org/2001/04/xmldsig-more#sha256")),
			),
		),
		at("KeyInfo/KeyName", is(keyName)),
	)
}

// partReference accepts the Content-ID of an XML part, bare or as a cid: URL.
var partReference = satisfies("the Content-ID of an XML part", func(s *scene, got string) bool {
	for _, part := range s.siblingParts() {
		if id := part.find("Content-ID"); id != nil && strings.Trim(id.value, "<>") == strings.Trim(strings.TrimPrefix(unescaped(got), "cid:"), "<>") {
			return true
		}
	}
	return false
})

// signatures has the rows of one Signature for each other XML part of the body.
func signatures(rowsOf func(n string) row) row {
	return generated(func(s *scene) []row {
		rows := []row{verified}
		for _, part := range s.siblingParts() {
			if part != s.top && strings.HasSuffix(part.name, "+xml") {
				n := decimal(len(rows))
				rows = append(rows, group("signatures/Signature["+n+"]", rowsOf(n)))
			}
		}
		return rows
	})
}

var signaturesFromUE = &table{number: "5.5.13.1-1", rows: []row{
	signatures(func(string) row { return signature(anyValue, partReference, "{CSK-ID}") }),
}}

var signaturesFromSS = &table{number: "5.5.13.1-2", rows: []row{
	signatures(func(n string) row {
		return together(at("@Id", is("signature"+n)), signature(is(canonicalXML), partReference, "{CSK-ID}"))
	}),
}}

var (
	contentType    = is("http://www.w3.org/2001/04/xmlenc#Content")
	aes128GCM      = at("@Algorithm", is("http://www.w3.org/2009/xmlenc11#aes128-gcm"))
	keyNamedByCSK  = at("KeyName", is("{CSK-ID}"))
	cipherUnderCSK = at("CipherData/CipherValue", anything("content encrypted under the CSK"))
)

var encryptedDataFromUE = &table{number: "5.5.13.2-1", repeats: true, rows: []row{
	at("@Type", ifPresent(contentType)),
	at("EncryptionMethod", ifPresent(present), aes128GCM),
	at("KeyInfo", ifPresent(present), keyNamedByCSK),
	cipherUnderCSK,
}}

var encryptedDataFromSS = &table{number: "5.5.13.2-2", repeats: true, rows: []row{
	at("@Type", contentType),
	group("EncryptionMethod", aes128GCM),
	group("KeyInfo", keyNamedByCSK),
	cipherUnderCSK,
}}

var encryptedURI = &table{number: "5.5.13.3-1", repeats: true, rows: []row{
	at("scheme", is("sip")),
	at("encrypted URI", anything("a URI encrypted under the CSK")),
	at("iv", matches("96 bits in base64", `[A-Za-z0-9+/]{16}`)),
	at("key-id", is("{CSK-ID}")),
	at("alg", is("128-aes-gcm")),
	at("host", is("mc1-encryption.3gppnetwork.org")),
}}

// encryptedContent says that an element's content is encrypted as t describes,
// unless the configuration has XML encryption off.
func encryptedContent(t *table) row {
	return together(at("EncryptedData", absent), described("EncryptedData", t).when(xmlEncrypted))
}
