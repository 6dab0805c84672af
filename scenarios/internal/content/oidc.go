package content

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The tables print hyphens in several of these names, where OAuth has underscores.
var (
	scopes = at("scope", includes("openid", "{scope}_service", "{scope}_key_management_service",
		"{scope}_config_management_service", "{scope}_group_management_service"))
	oauthClient = together(at("client_id", is("{OAuth_ClientId}")), at("redirect_uri", is("{OAuth_RedirectURI}")))
)

var authenticationRequest = &table{number: "5.5.4.10.1-1", rows: []row{
	at("response_type", is("code")),
	oauthClient, scopes,
	at("state", anyValue),
	at("acr_values", is("3gpp:acr:password")),
	at("code_challenge", anyValue),
	at("code_challenge_method", is("S256")),
}}

var authenticationResponse = &table{number: "5.5.4.10.2-1", rows: []row{
	at("code", anyValue),
	at("state", is("{Authentication Request:state}")),
}}

var tokenRequest = &table{number: "5.5.4.10.3-1", rows: []row{
	at("grant_type", is("authorization_code")),
	at("code", is("{Authentication Response:code}")),
	oauthClient,
	at("code_verifier", expectation{
		text:   "43 to 128 characters whose SHA-256 is {Authentication Request:code_challenge}",
		values: []string{"{Authentication Request:code_challenge}"},
		test: func(_ *scene, verifier string, challenge []string) bool {
			hash := sha256.Sum256([]byte(verifier))
			return len(verifier) >= 43 && len(verifier) <= 128 && base64.RawURLEncoding.EncodeToString(hash[:]) == challenge[0]
		},
	}),
}}

func jwt(name string, claims ...row) row {
	return group(name,
		group("header", at("kid", is("jws-rsa")), at("alg", is("RS256"))),
		group("payload", at("{mc}_id", is("{ID_User_A}")), at("exp", about("{token expiry}")), together(claims...)),
		at("Signature", anything("a signature by the IdMS")),
	)
}

var tokenResponse = &table{number: "5.5.4.10.4-1", rows: []row{
	jwt("access_token", scopes, at("client_id", is("{request:Message-body/client_id}"))),
	at("refresh_token", anyValue),
	jwt("id_token",
		at("sub", anyValue),
		at("aud", is("{request:Message-body/client_id}")),
		// OpenID Connect makes the issuer a URL; the table gives its path.
		at("iss", isURL("{IdMS_token_UriPath}", "{IdMS}{IdMS_token_UriPath}")),
		at("iat", about("{now}")),
	),
	at("token_type", isToken("Bearer")),
	at("expires_in", is("{token lifetime}")),
}}

func (s *scene) readTokenResponse(e *element, body []byte) {
	readJSON(e, body)
	for _, name := range []string{"access_token", "id_token"} {
		if token := e.find(name); token != nil {
			readJWT(token, &s.checker.creds.TokenKey.PublicKey)
		}
	}
}

// readJSON adds the members of an object. An array's items are joined by spaces.
func readJSON(e *element, object []byte) {
	var members map[string]any
	decoder := json.NewDecoder(bytes.NewReader(object))
	decoder.UseNumber()
	e.fail(decoder.Decode(&members))
	for _, name := range slices.Sorted(maps.Keys(members)) {
		value := fmt.Sprint(members[name])
		if _, isArray := members[name].([]any); isArray {
			value = strings.Trim(value, "[]")
		}
		e.add(name, value)
	}
}

func readJWT(e *element, key *rsa.PublicKey) {
	encoded := strings.Split(e.value, ".")
	if len(encoded) != 3 {
		e.fault = fmt.Sprintf("%d parts, where a JWS has 3", len(encoded))
		return
	}
	var parts [3][]byte
	for i := range parts {
		var err error
		parts[i], err = base64.RawURLEncoding.DecodeString(encoded[i])
		e.fail(err)
	}
	readJSON(e.add("header", ""), parts[0])
	readJSON(e.add("payload", ""), parts[1])
	hash := sha256.Sum256([]byte(encoded[0] + "." + encoded[1]))
	e.add("Signature", "").fail(rsa.VerifyPKCS1v15(key, crypto.SHA256, hash[:], parts[2]))
}
