# MCData. The largest messages and files are mc.data_limits, and each group's own. A user's choices
# go under "data_client" in "users":
#
#   passive: false          # when invited, wait for the server to make the MSRP connection
#   chunk_size: 16384       # octets in one MSRP SEND
#   discover_storage: false # ask the server where to upload, and do not read that from the profile
#   ask_first: false        # download no file, however small, until the user accepts it
mcdata:
  file_availability: 24h    # an uploaded file is deleted after this
  store_size: 2000000000    # octets that the media storage function holds in all
  store_files: 500
