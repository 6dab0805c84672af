package config

import "time"

// IMS configures the CSCFs.
type IMS struct {
	// Integrity and Encryption are the ESP algorithms, best first.
	Integrity  []string `yaml:"integrity" want:"hmac-sha-1-96|hmac-md5-96"`
	Encryption []string `yaml:"encryption" want:"aes-cbc|des-ede3-cbc|null"`

	// ProtectedClientPort takes turns with the next port as SAs are renewed.
	ProtectedClientPort uint16 `yaml:"protected_client_port" want:"5062..65534"`
	ProtectedServerPort uint16 `yaml:"protected_server_port" want:"5062..65535"`
	// RequireIPsec refuses a UE that does not offer sec-agree.
	RequireIPsec bool `yaml:"require_ipsec"`
	// TransportToUE carries the P-CSCF's requests on the MCX PDN.
	TransportToUE string `yaml:"transport_to_ue" want:"tcp|udp"`

	MinExpires time.Duration `yaml:"min_expires" want:"1s..1h"`
	MaxExpires time.Duration `yaml:"max_expires" want:"1s..600000s"`
	// Reauthenticate challenges a re-registration even if it comes protected.
	Reauthenticate bool `yaml:"reauthenticate"`
}

func (c *IMS) check(at place) {
	if len(c.Integrity) == 0 {
		at.key("integrity").failf("is empty; list hmac-sha-1-96, hmac-md5-96 or both")
	}
	if len(c.Encryption) == 0 {
		at.key("encryption").failf(`is empty; list some of aes-cbc, des-ede3-cbc and "null"`)
	}
	if c.ProtectedServerPort == c.ProtectedClientPort || c.ProtectedServerPort == c.ProtectedClientPort+1 {
		at.key("protected_server_port").clash(at.key("protected_client_port"), "is one of the two ports that start at")
	}
	if c.MinExpires > c.MaxExpires {
		at.key("min_expires").clash(at.key("max_expires"), "is longer than")
	}
}

// IMSBehaviour is how a UE's IMS client behaves.
type IMSBehaviour struct {
	// Transport carries the UE's requests. Empty is TCP.
	Transport string `yaml:"transport" want:"|tcp|udp"`
	// RegEvent makes it subscribe to its registration state (RFC 3680).
	RegEvent bool `yaml:"reg_event"`
	// Integrity and Encryption are the ESP algorithms that it offers. Empty is all.
	Integrity  []string `yaml:"integrity" want:"hmac-sha-1-96|hmac-md5-96"`
	Encryption []string `yaml:"encryption" want:"aes-cbc|des-ede3-cbc|null"`
}
