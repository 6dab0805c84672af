# Login and key management. Each user may also have:
#   login:
#     auth_by_post: true      # send the authentication request by POST, not GET
#     sign_kms_requests: true # needs kms.protect
#     trk: {id: ..., key: ...} # keys of the user's own, in place of those below
#     ink: {id: ..., key: ...}
mc_security:
  idms:
    auth_path: /idms/auth
    login_path: /idms/userauth # the action of the login form
    token_path: /idms/token
    client_id: mcxemu-client # the OAuth client; any other is refused
    redirect_uri: https://client.mcxemu.test/callback # compared, never fetched
    token_lifetime: 7199s
    refresh_lifetime: 720h
  kms:
    cert_uri: cert1.kms.mcxemu.test
    key_period: 720h # the first one starts when the KMS does
    protect: true # sign responses with the InK, and wrap their keys with the TrK
    trk:
      id: "7000a001"
      key: 202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f
    ink:
      id: "8000a001"
      key: 404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f
