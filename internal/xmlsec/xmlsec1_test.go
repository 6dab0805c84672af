package xmlsec

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/testenv"
)

func tempFile(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// xmlsec1 returns the arguments that run a command of that tool on a document,
// with the test's keys and body parts at hand.
func xmlsec1(t *testing.T, command, document string, options ...string) []string {
	t.Helper()
	args := []string{command, "--id-attr:Id", "Body", "--id-attr:Id", "Signed"}
	if strings.HasSuffix(command, "crypt") {
		args = append(args, "--aeskey:"+testKey.Name(), tempFile(t, testKey.Cipher))
	} else {
		args = append(args, "--hmackey:"+testKey.Name(), tempFile(t, testKey.Integrity))
	}
	for _, part := range testParts {
		args = append(args, "--url-map:cid:"+bareID(part.ContentID), tempFile(t, part.Body))
	}
	return slices.Concat(args, options, []string{tempFile(t, []byte(document))})
}

func TestXmlsec1VerifiesOurSignatures(t *testing.T) {
	signatures := string(must(SignParts(testParts, testKey)))
	for i := range testParts {
		testenv.Run(t, "xmlsec1", xmlsec1(t, "--verify", signatures, "--node-xpath", fmt.Sprintf("/*/*[%d]", i+1))...)
	}
	testenv.Run(t, "xmlsec1", xmlsec1(t, "--verify", signedMessage())...)

	altered := xmlsec1(t, "--verify", changed(signedMessage(), "one", "two"))
	if exec.CommandContext(t.Context(), testenv.Tool(t, "xmlsec1"), altered...).Run() == nil {
		t.Error("xmlsec1 accepts an altered message, so its verdict means nothing")
	}
}

// template is a signature for xmlsec1 to fill in, laid out unlike ours.
func template(form, uri, methodContent string, transforms ...string) string {
	list := ""
	for _, transform := range transforms {
		list += `<ds:Transform Algorithm="` + transform + `"/>`
	}
	if list != "" {
		list = "<ds:Transforms>" + list + "</ds:Transforms>"
	}
	return fmt.Sprintf(`<ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#">
  <ds:SignedInfo>
    <ds:CanonicalizationMethod Algorithm="%s"/>
    <ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#hmac-sha256">%s</ds:SignatureMethod>
    <ds:Reference URI="%s">%s
      <ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue/>
    </ds:Reference>
  </ds:SignedInfo>
  <ds:SignatureValue/>
  <ds:KeyInfo><ds:KeyName>Ld1b8A==</ds:KeyName></ds:KeyInfo>
</ds:Signature>`, form, methodContent, uri, list)
}

func TestWeVerifyXmlsec1Signatures(t *testing.T) {
	for name, signature := range map[string]string{
		"inclusive":      template(inclusiveC14N, "#body", ""),
		"exclusive":      template(exclusiveC14N, "#body", "", exclusiveC14N),
		"enveloped":      template(inclusiveC14N11, "#all", "", transformEnveloped),
		"whole document": template(inclusiveC14N, "", "", transformEnveloped, exclusiveC14N),
		"truncated":      template(inclusiveC14N, "#body", "<ds:HMACOutputLength>128</ds:HMACOutputLength>"),
	} {
		document := changed(changed(clearMessage, "</Signed>", signature+"</Signed>"), "<Signed", `<Signed Id="all"`)
		signed := testenv.Run(t, "xmlsec1", xmlsec1(t, "--sign", document)...)
		if err := VerifyElement(must(Parse(signed)).SelectElement("Body"), testKey); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	for name, signature := range map[string]string{
		"octets":    template(exclusiveC14N, "cid:info@mc.test", ""),
		"canonical": template(inclusiveC14N, "cid:info@mc.test", "", inclusiveC14N),
	} {
		signed := testenv.Run(t, "xmlsec1", xmlsec1(t, "--sign", `<signatures xmlns="urn:any">`+signature+"</signatures>")...)
		if err := VerifyParts(signed, testParts[:1], testKey); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestXmlsec1DecryptsOurContent(t *testing.T) {
	got := must(Parse(testenv.Run(t, "xmlsec1", xmlsec1(t, "--decrypt", encryptedInfo())...)))
	if text := string(appendTokens(nil, got)); text != clearInfo {
		t.Errorf("got %s", text)
	}
}

func TestWeDecryptXmlsec1Content(t *testing.T) {
	const template = `<e:EncryptedData xmlns:e="http://www.w3.org/2001/04/xmlenc#" Type="http://www.w3.org/2001/04/xmlenc#Content">
  <e:EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"/>
  <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><KeyName>Ld1b8A==</KeyName></KeyInfo>
  <e:CipherData><e:CipherValue/></e:CipherData>
</e:EncryptedData>`
	args := xmlsec1(t, "--encrypt", template, "--xml-data", tempFile(t, []byte(clearInfo)), "--node-xpath", "/*")
	el := must(Parse(testenv.Run(t, "xmlsec1", args...)))
	if err := DecryptContent(el, testKey); err != nil || string(appendTokens(nil, el)) != clearInfo {
		t.Errorf("got %s, %v", appendTokens(nil, el), err)
	}
}

func TestXmlsec1UnwrapsOurKeys(t *testing.T) {
	secret, parent := bytes.Repeat([]byte("k"), 257), etree.NewElement("Key")
	if err := WrapKey(parent, secret, testKey); err != nil {
		t.Fatal(err)
	}
	// The tool starts only from <EncryptedData>, whose form is the same.
	wrapped := parent.SelectElement("EncryptedKey")
	wrapped.Tag = "EncryptedData"
	got := testenv.Run(t, "xmlsec1", xmlsec1(t, "--decrypt", string(Serialize(wrapped)))...)
	if want := string(secret) + "\x00\x00\x00\x00\x00\x00\x07"; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
