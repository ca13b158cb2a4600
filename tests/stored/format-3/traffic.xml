<model version="7.0.0" name="yard">
  <point name="A" positionX="0" positionY="0"/>
  <point name="B" positionX="9000" positionY="0"/>
  <point name="C" positionX="9000" positionY="6000"/>
  <point name="D" positionX="0" positionY="6000"/>
  <path name="A-B" sourcePoint="A" destinationPoint="B" length="9000" maxVelocity="1000" maxReverseVelocity="1000"/>
  <path name="B-C" sourcePoint="B" destinationPoint="C" length="6000" maxVelocity="500"/>
  <path name="C-D" sourcePoint="C" destinationPoint="D" length="9000" maxVelocity="1000"/>
  <path name="D-A" sourcePoint="D" destinationPoint="A" length="6000" maxVelocity="1000"/>
  <location name="Store"><link point="A"/></location>
  <location name="Line"><link point="C"/></location>
  <block name="Gate" type="SINGLE_VEHICLE_ONLY"><member name="B-C"/><member name="D-A"/></block>
</model>
