// Package gatewaytest tests the SGW, the PGW and the PCRF together. The tests play
// the MME, the eNB, the P-CSCF and a server, and see only what those would.
package gatewaytest
