<?xml version="1.0" encoding="utf-8"?>
<!-- As much of each well-known namespace as a gateway needs. These are not the standards' own files. -->
<schemas xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xs:schema targetNamespace="http://www.w3.org/2005/05/xmlmime" xmlns:t="http://www.w3.org/2005/05/xmlmime" elementFormDefault="qualified">
    <xs:attribute name="contentType" type="xs:string"/>
    <xs:complexType name="base64Binary"><xs:simpleContent><xs:extension base="xs:base64Binary"><xs:attribute ref="t:contentType"/></xs:extension></xs:simpleContent></xs:complexType>
    <xs:complexType name="hexBinary"><xs:simpleContent><xs:extension base="xs:hexBinary"><xs:attribute ref="t:contentType"/></xs:extension></xs:simpleContent></xs:complexType>
  </xs:schema>
  <xs:schema targetNamespace="http://www.w3.org/2004/11/xmlmime" xmlns:t="http://www.w3.org/2004/11/xmlmime" elementFormDefault="qualified">
    <xs:attribute name="contentType" type="xs:string"/>
    <xs:complexType name="base64Binary"><xs:simpleContent><xs:extension base="xs:base64Binary"><xs:attribute ref="t:contentType"/></xs:extension></xs:simpleContent></xs:complexType>
    <xs:complexType name="hexBinary"><xs:simpleContent><xs:extension base="xs:hexBinary"><xs:attribute ref="t:contentType"/></xs:extension></xs:simpleContent></xs:complexType>
  </xs:schema>
  <xs:schema targetNamespace="http://www.w3.org/2004/08/xop/include" xmlns:t="http://www.w3.org/2004/08/xop/include" elementFormDefault="qualified">
    <xs:element name="Include" type="t:Include"/>
    <xs:complexType name="Include"><xs:attribute name="href" type="xs:anyURI"/></xs:complexType>
  </xs:schema>
  <xs:schema targetNamespace="http://ws-i.org/profiles/basic/1.1/xsd" xmlns:t="http://ws-i.org/profiles/basic/1.1/xsd" elementFormDefault="qualified">
    <xs:simpleType name="swaRef"><xs:restriction base="xs:anyURI"></xs:restriction></xs:simpleType>
  </xs:schema>
  <xs:schema targetNamespace="http://www.w3.org/2005/08/addressing" xmlns:t="http://www.w3.org/2005/08/addressing" elementFormDefault="qualified">
    <xs:complexType name="EndpointReferenceType"><xs:sequence><xs:element name="Address" type="xs:anyURI"/><xs:any processContents="skip" minOccurs="0" maxOccurs="unbounded"/></xs:sequence></xs:complexType>
    <xs:element name="EndpointReference" type="t:EndpointReferenceType"/>
    <xs:element name="From" type="t:EndpointReferenceType"/>
    <xs:element name="ReplyTo" type="t:EndpointReferenceType"/>
    <xs:element name="FaultTo" type="t:EndpointReferenceType"/>
    <xs:element name="Action" type="xs:anyURI"/>
    <xs:element name="To" type="xs:anyURI"/>
    <xs:element name="MessageID" type="xs:anyURI"/>
    <xs:element name="RelatesTo"/>
  </xs:schema>
  <xs:schema targetNamespace="http://schemas.xmlsoap.org/ws/2004/08/addressing" xmlns:t="http://schemas.xmlsoap.org/ws/2004/08/addressing" elementFormDefault="qualified">
    <xs:complexType name="EndpointReferenceType"><xs:sequence><xs:element name="Address" type="xs:anyURI"/><xs:any processContents="skip" minOccurs="0" maxOccurs="unbounded"/></xs:sequence></xs:complexType>
    <xs:element name="EndpointReference" type="t:EndpointReferenceType"/>
    <xs:element name="From" type="t:EndpointReferenceType"/>
    <xs:element name="ReplyTo" type="t:EndpointReferenceType"/>
    <xs:element name="FaultTo" type="t:EndpointReferenceType"/>
    <xs:element name="Action" type="xs:anyURI"/>
    <xs:element name="To" type="xs:anyURI"/>
    <xs:element name="MessageID" type="xs:anyURI"/>
    <xs:element name="RelatesTo"/>
  </xs:schema>
  <xs:schema targetNamespace="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd" xmlns:t="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd" elementFormDefault="qualified">
    <xs:element name="Security"/>
  </xs:schema>
  <xs:schema targetNamespace="http://xml.apache.org/xml-soap" xmlns:t="http://xml.apache.org/xml-soap">
    <xs:complexType name="Map"><xs:sequence><xs:element name="item" type="t:mapItem" minOccurs="0" maxOccurs="unbounded"/></xs:sequence></xs:complexType>
    <xs:complexType name="mapItem"><xs:sequence><xs:element name="key" nillable="true"/><xs:element name="value" nillable="true"/></xs:sequence></xs:complexType>
    <xs:complexType name="Vector"><xs:sequence><xs:element name="item" minOccurs="0" maxOccurs="unbounded"/></xs:sequence></xs:complexType>
    <xs:simpleType name="DataHandler"><xs:restriction base="xs:base64Binary"></xs:restriction></xs:simpleType>
    <xs:complexType name="Document"><xs:sequence><xs:any processContents="skip" minOccurs="0"/></xs:sequence></xs:complexType>
    <xs:complexType name="Element"><xs:sequence><xs:any processContents="skip" minOccurs="0"/></xs:sequence></xs:complexType>
  </xs:schema>
  <xs:schema targetNamespace="http://microsoft.com/wsdl/types/" xmlns:t="http://microsoft.com/wsdl/types/" elementFormDefault="qualified">
    <xs:simpleType name="guid"><xs:restriction base="xs:string"><xs:pattern value="[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"/></xs:restriction></xs:simpleType>
    <xs:simpleType name="char"><xs:restriction base="xs:unsignedShort"></xs:restriction></xs:simpleType>
  </xs:schema>
  <xs:schema targetNamespace="http://schemas.microsoft.com/2003/10/Serialization/" xmlns:t="http://schemas.microsoft.com/2003/10/Serialization/" elementFormDefault="qualified">
    <xs:simpleType name="guid"><xs:restriction base="xs:string"><xs:pattern value="[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"/></xs:restriction></xs:simpleType>
    <xs:simpleType name="char"><xs:restriction base="xs:int"></xs:restriction></xs:simpleType>
    <xs:simpleType name="duration"><xs:restriction base="xs:duration"></xs:restriction></xs:simpleType>
    <xs:attribute name="Id" type="xs:ID"/>
    <xs:attribute name="Ref" type="xs:IDREF"/>
    <xs:attribute name="FactoryType" type="xs:QName"/>
  </xs:schema>
</schemas>
