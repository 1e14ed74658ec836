<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-wring">
    <comment>Wring compressed data</comment>
    <generic-icon name="package-x-generic"/>
    <magic priority="60">
      <match type="string" offset="0" value="\xb7WR"/>
    </magic>
    <glob pattern="*.wr"/>
  </mime-type>
  <mime-type type="application/x-wring-compressed-tar">
    <comment>Tar archive (wring-compressed)</comment>
    <sub-class-of type="application/x-wring"/>
    <generic-icon name="package-x-generic"/>
    <glob pattern="*.tar.wr"/>
  </mime-type>
</mime-info>
